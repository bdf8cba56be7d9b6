#include "core/check/review.h"

#include "core/math/bulk.h"
#include "core/math/small.h"
#include "core/model/terms.h"

#include <algorithm>

namespace chs {

void warnOfCollinearity(const Assembly& assembly, const ModelData& data, Log& log, Workers& workers) {
    constexpr double mostInflation = 50;
    const Hierarchy& hierarchy = assembly.hierarchy;
    std::vector<std::pair<int, Vector>> effects;
    effects.reserve(hierarchy.slopes.size());
    for (int k = 0; k < countOf(hierarchy.slopes); ++k) {
        effects.emplace_back(data.latentPredictors[k], hierarchy.slopes[k].guide);
    }
    int node = data.firstColumn;
    for (const Covariate& covariate : data.covariates) {
        if (!covariate.categorical()) {
            effects.emplace_back(covariate.predictor, Vector::Unit(data.basis.nodes(), node));
        }
        node += covariate.columns();
    }
    const auto largest =
        std::max_element(hierarchy.sources.begin(), hierarchy.sources.begin() + countOf(data.info.responseNames),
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
                   data.info.predictorNames[effects[k].first]));
            return;
        }
        columns.col(k).normalize();
    }
    const Vector inflation = rootOfPower(times(columns.transpose(), columns), -1, 1e-9).rowwise().squaredNorm();
    for (Index k = 0; k < inflation.size(); ++k) {
        if (inflation[k] > mostInflation) {
            log.warn(tr("%1 is collinear with the other predictors: they explain over 98% of it. The map is sound, but "
                        "the slopes are not. Leave one of them out.",
                        data.info.predictorNames[effects[k].first]));
        }
    }
}

void reviewNoise(const Optimum& fitted, const std::vector<const Observed*>& observed, Log& log) {
    const std::vector<Source>& sources = fitted.hierarchy().sources;
    for (int s = 0; s < countOf(sources); ++s) {
        const Variable& variable = *observed[s]->variable;
        if (variable.noise == Noise::Automatic && sources[s].likelihood == nullptr) {
            log.note(sources[s].logNoise ? tr("%1: its noise is estimated.", variable.name)
                                         : tr("%1 shows no noise, so its values are taken as exact.", variable.name));
        }
    }
    // Left-out observations of noise are predicted no better than by the mean. For other families the same test is
    // whether the field moves the fitted values by more than their SD.
    const RowMoments& rows = fitted.objective().system().rows(0);
    const auto used = rows.c.array() > 0;
    const double movement =
        squared(Summary(used.select(rows.mean, missing)).sd) / Summary(used.select(rows.variance, missing)).mean;
    if (observed[0]->footprint.count >= 8 &&
        (sources[0].likelihood == nullptr ? fitted.explained(0) < 0.02 : movement < 0.15)) {
        log.warn(tr("%1 looks like pure noise: nearby values say next to nothing about each other, so the map is close "
                    "to flat. Check its field or band.",
                    observed[0]->variable->name));
    }
}

void warnOfNegatives(const Plan& plan, const ModelData& data, Log& log, Workers& workers) {
    const Observed& reference = plan.responses.front();
    if (reference.instrument.family != Family::Continuous || !reference.neverNegative) {
        return;
    }
    const Grid grid = integrationGrid(data.basis, data.subdivisions);
    Loadings terms = wholeTerms(data);
    terms.columns = covariateColumns(data.covariates, Supports(grid), workers);
    const Units units = reference.instrument.units;
    const Vector mean =
        makeDesign(data.basis, Supports(grid), std::move(terms), {}, workers)->apply(data.effect.mean, workers);
    if (const double lowest = units.centre + units.scale * mean.minCoeff(); lowest < -1e-3 * units.scale) {
        log.warn(tr("%1 is never negative, but the map falls to about %2. Nothing was clipped. If the quantity cannot "
                    "be negative, set the kind of data to Positive (family=positive).",
                    reference.variable->name, lowest));
    }
}

SourceFit sourceFit(const Optimum& fitted, int source, const Observed& observed, Workers& workers) {
    const Source& s = fitted.hierarchy().sources[source];
    const System& system = fitted.objective().system();
    const RowMoments& rows = system.rows(source);
    const Variances variances = fitted.hierarchy().variances(s, system.theta());
    const Family family = observed.instrument.family;
    const Units units = observed.instrument.units;
    const auto expected = [&](Index i) {
        const double mean = rows.mean[i] + (s.offset.size() > 0 ? s.offset[i] : 0);
        const double variance = rows.variance[i] + variances.noise(i);
        if (family == Family::Presence) {
            return normalCdf(mean / std::sqrt(variance));
        }
        if (family == Family::Counts || family == Family::Trials) {
            return s.sizes[i] * linkMean(s.link, mean, variance);
        }
        const double value =
            units.centre + units.scale * (mean + variances.spread(i) * variances.fine(i) * rows.alpha[i]);
        return (family == Family::Positive ? std::exp(value) : value) *
               (observed.totals.size() > 0 ? observed.totals[i] : 1);
    };
    SourceFit fit{std::vector<double>(s.rows(), missing), std::vector<double>(s.rows(), missing)};
    workers.forRanges(s.rows(), cheapGrain, [&](Index begin, Index end) {
        for (Index i = begin; i < end; ++i) {
            if (s.used(i)) {
                fit.fitted[i] = expected(i);
                fit.residual[i] = rows.alpha[i] / std::sqrt(rows.c[i]);
            }
        }
    });
    return fit;
}

} // namespace chs
