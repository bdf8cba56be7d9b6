#include "core/check/review.h"

#include "core/infer/exactness.h"
#include "core/infer/sites.h"
#include "core/math/bulk.h"
#include "core/math/small.h"
#include "core/model/term/joint_effect.h"

#include <algorithm>

namespace chs {

namespace {

void warnOfCollinearity(const Hierarchy& hierarchy, const Dataset& dataset, Log& log, Workers& workers) {
    constexpr double mostInflation = 50;
    const Spec& spec = hierarchy.spec;
    std::vector<std::pair<std::string, Vector>> effects;
    for (const auto& term : spec.terms) {
        const Place place = spec.placeOf(term->name());
        const auto slope = std::ranges::find(hierarchy.slopes, place.field, &Slope::field);
        if (slope != hierarchy.slopes.end()) {
            effects.emplace_back(dataset.predictors[term->predictor()].layer.name, slope->guide);
        } else if (term->covariate() != nullptr && !term->covariate()->categorical() &&
                   dynamic_cast<const JointEffect*>(term.get()) == nullptr) {
            effects.emplace_back(dataset.predictors[term->covariate()->predictor].layer.name,
                                 Vector::Unit(hierarchy.basis.nodes(), place.node));
        }
    }
    const auto largest = std::max_element(hierarchy.sources.begin(), hierarchy.sources.begin() + spec.responses(),
                                          [](const Source& a, const Source& b) { return a.rows() < b.rows(); });
    std::vector<Index> rows;
    for (Index i = 0; i < largest->rows(); i += largest->rows() / 20000 * 2 + 1) {
        if (largest->used(i)) {
            rows.push_back(i);
        }
    }
    if (effects.empty() || rows.size() < effects.size() + 3) {
        return;
    }
    Matrix columns(countOf(rows), countOf(effects));
    for (Index k = 0; k < columns.cols(); ++k) {
        columns.col(k) = largest->design->apply(effects[k].second, workers)(rows);
        columns.col(k).array() -= columns.col(k).mean();
        if (columns.col(k).norm() < 1e-4 * std::sqrt(columns.rows())) {
            log.warn(
                tr("%1 has the same average over every observation, so its effect cannot be estimated. Leave it out.",
                   effects[k].first));
            return;
        }
        columns.col(k).normalize();
    }
    const Vector inflation = rootOfPower(times(columns.transpose(), columns), -1, 1e-9).rowwise().squaredNorm();
    for (Index k = 0; k < inflation.size(); ++k) {
        if (inflation[k] > mostInflation) {
            log.warn(tr("%1 is collinear with the other predictors: they explain over 98% of it. The map is sound, but "
                        "the slopes are not. Leave one of them out.",
                        effects[k].first));
        }
    }
}

void warnOfPureNoise(const Optimum& fitted, const Observed& reference, Log& log) {
    // Left-out observations of noise are predicted no better than by the mean. For other families the same test is
    // whether the field moves the fitted values by more than their SD.
    const RowMoments& rows = fitted.objective().system().rows(0);
    const auto used = rows.c.array() > 0;
    const double movement =
        squared(Summary(used.select(rows.mean, missing)).sd) / Summary(used.select(rows.variance, missing)).mean;
    if (reference.footprint.count >= 8 && !Summary(reference.y).constant() &&
        (fitted.hierarchy().sources.front().likelihood == nullptr ? fitted.explained(0) < 0.02 : movement < 0.15)) {
        log.warn(tr("%1 looks like pure noise: nearby values say next to nothing about each other, so the map is close "
                    "to flat. Check its field or band.",
                    reference.layer.name));
    }
}

} // namespace

void reviewModel(const Optimum& fitted, const Dataset& dataset, bool seesDetail, Log& log, Workers& workers) {
    warnOfCollinearity(fitted.hierarchy(), dataset, log, workers);
    if (seesDetail && !scalesRain(fitted.hierarchy(), dataset) &&
        dataset.responses.front().layer.noise != Noise::None) {
        warnOfPureNoise(fitted, dataset.responses.front(), log);
    }
}

SourceFit sourceFit(const Optimum& fitted, int source, const Observed& observed, Workers& workers) {
    const Source& s = fitted.hierarchy().sources[source];
    const System& system = fitted.objective().system();
    const RowMoments& rows = system.rows(source);
    const Variances variances = fitted.hierarchy().variances(s, system.theta());
    const FamilyModel& family = familyOf(observed.family);
    const Units units = fitted.spec().observations[source].units;
    // Of an observation whose t has this mean and variance; a measured one may instead be taken at its median.
    const auto expected = [&](Index i, double mean, double variance) {
        if (family.binary()) {
            return normalCdf(mean / std::sqrt(variance));
        }
        if (family.counted()) {
            return s.sizes[i] * linkMean(s.link, mean, variance);
        }
        return family.fromNatural(linkMean(s.link, mean, variance), units) *
               (observed.totals.size() > 0 ? observed.totals[i] : 1);
    };
    const std::vector<double> unused(s.rows(), missing);
    SourceFit fit{unused, unused, unused};
    workers.forRanges(s.rows(), cheapGrain, [&](Index begin, Index end) {
        for (Index i = begin; i < end; ++i) {
            if (s.used(i)) {
                const double mean = rows.mean[i] + (s.offset.size() > 0 ? s.offset[i] : 0);
                const Cavity without = cavity(s, variances, rows, i);
                fit.fitted[i] = family.measured()
                                    ? expected(i, mean + variances.spread(i) * variances.fine(i) * rows.alpha[i], 0)
                                    : expected(i, mean, rows.variance[i] + variances.noise(i));
                // Variance that was added because a value is in doubt is no part of what the others predict.
                const double doubt = observed.known.size() == 0 && s.known.size() > 0 ? s.known[i] : 0;
                fit.leftOut[i] = expected(i, without.mean, without.variance + variances.noise(i) - doubt);
                fit.residual[i] = rows.alpha[i] / std::sqrt(rows.c[i]);
            }
        }
    });
    return fit;
}

} // namespace chs
