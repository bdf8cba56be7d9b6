#include "core/infer/sites.h"

#include "core/infer/site_mode.h"
#include "core/math/bulk.h"
#include "core/model/design/row_design.h"

namespace chs {
namespace {

constexpr double precisionShare = 0.7;

// The rows as the system has them.
RowMode asFitted(const Source& source, const Variances& variances, const RowMoments& rows, Workers& workers) {
    const auto variance = [&](Index i) { return source.used(i) ? cavity(source, variances, rows, i).variance : 0; };
    return {source.offset.size() > 0 ? rows.mean + source.offset : rows.mean,
            tabulate(source.rows(), workers, variance), rows.alpha, rows.alpha};
}

void matchSites(Source& source, const Variances& variances, const RowMode& rows, double damping, Workers& workers) {
    const auto without = [&](Index i) {
        return Cavity{rows.fitted[i] - rows.score[i] * rows.variance[i], rows.variance[i]};
    };
    const auto withNoise = [&](Index i) { return Cavity{without(i).mean, rows.variance[i] + variances.noise(i)}; };
    const auto move = [&](Index i, const Tilted& tilted) {
        const double noise = variances.noise(i);
        const auto [mean, variance] = matchedSite(tilted, without(i).mean, without(i).variance);
        const double wanted = 1 / std::max(variance, noise);
        // The precisions swing, since each reacts to the variance that the others leave, so they move only part of
        // the way. The score on the fitted value is a gradient, which can be taken whole.
        const double weight = std::lerp(1 / (noise + source.sites.variance[i]), wanted, precisionShare * damping);
        const double score = std::lerp(rows.siteScore[i], wanted * (mean - rows.fitted[i]), damping);
        if (std::isfinite(score / weight)) {
            source.sites.mean[i] = rows.fitted[i] + score / weight;
            source.sites.variance[i] = std::max(1 / weight - noise, 0.0);
        }
    };
    workers.forRanges(source.rows(), cheapGrain / 8,
                      [&](Index begin, Index end) { forEachTilted(source, begin, end, withNoise, move); });
}

// Statistical linearisation: t_i keeps its natural mean and its expected derivative under the posterior.
void linearise(const Hierarchy& hierarchy, Source& source, const System& system, const RowMoments& rows, double damping,
               Workers& workers) {
    const Variances variances = hierarchy.variances(source, system.theta());
    const double atPoint = hierarchy.fineInLink(source.link, system.theta());
    const Vector multipliers = hierarchy.multipliers(system.theta());
    const Vector effect = multipliers.cwiseProduct(system.mean());
    Vector own = tabulate(source.rows(), workers, [&](Index i) { return rows.variance[i] + variances.fine(i); });
    Vector mean;
    Vector variance;
    Vector natural;
    if (source.averages) {
        mean = source.averages->cells().apply(effect, workers);
        variance = system.variances(source.averages->cells(), multipliers).array().max(0) + atPoint;
        natural = source.averages->naturalMeans(mean, variance, workers);
        if (source.link == Link::Square) {
            // No normal field has a mean of zero, so a dry support would chase its own variance down to nothing. Its
            // t_i is instead the level of an even field that is as uncertain as the cells are.
            own = (source.y.array() <= 0).select(variance.mean(), own);
        }
    } else {
        natural = tabulate(source.rows(), workers,
                           [&](Index i) { return linkMean(source.link, rows.mean[i], rows.variance[i] + atPoint); });
    }
    const Vector location =
        tabulate(source.rows(), workers, [&](Index i) { return linkLocation(source.link, natural[i], own[i]); });
    const Vector target = damping * location + (1 - damping) * (rows.mean + source.offset);
    if (!source.averages) {
        source.offset = target - rows.mean;
        return;
    }
    const Vector factors =
        tabulate(source.rows(), workers, [&](Index i) { return 1 / linkSlope(source.link, location[i], own[i]); });
    source.design = static_cast<const RowDesign&>(*source.design)
                        .movedTowards(source.averages->rows(mean, variance, factors, workers).value, damping);
    source.offset = target - source.design->apply(effect, workers);
}

} // namespace

void SavedSites::save(const Hierarchy& hierarchy) {
    mSources.resize(hierarchy.sources.size());
    for (std::size_t s = 0; s < mSources.size(); ++s) {
        mSources[s].design = hierarchy.sources[s].design;
        mSources[s].offset = hierarchy.sources[s].offset;
        mSources[s].sites = hierarchy.sources[s].sites;
    }
}

void SavedSites::restore(Hierarchy& hierarchy) const {
    for (std::size_t s = 0; s < mSources.size(); ++s) {
        if (Source& source = hierarchy.sources[s]; source.approximated()) {
            source.design = mSources[s].design;
            source.offset = mSources[s].offset;
            source.sites = mSources[s].sites;
            ++source.version;
        }
    }
}

double siteCorrection(const Hierarchy& hierarchy, const System& system, Workers& workers) {
    double total = 0;
    for (int s = 0; s < countOf(hierarchy.sources); ++s) {
        const Source& source = hierarchy.sources[s];
        const Variances variances = hierarchy.variances(source, system.theta());
        const RowMoments& rows = system.rows(s);
        const Index count = source.likelihood != nullptr ? source.rows() : 0;
        total += workers.sumRanges(count, cheapGrain / 8, [&](Index begin, Index end) {
            double sum = 0;
            LogProduct product;
            const auto withNoise = [&](Index i) {
                const auto [mean, variance] = cavity(source, variances, rows, i);
                return Cavity{mean, variance + variances.noise(i)};
            };
            forEachTilted(source, begin, end, withNoise, [&](Index i, const Tilted& tilted) {
                sum += tilted.logValue + squared(rows.alpha[i]) / (2 * rows.c[i]);
                product *= rows.c[i];
            });
            return sum - product.value() / 2;
        });
    }
    return total;
}

void updateSites(Hierarchy& hierarchy, const System& system, double damping, Workers& workers) {
    const bool linear =
        std::ranges::all_of(hierarchy.sources, [](const Source& source) { return source.link == Link::Identity; });
    const std::vector<RowMode> modes = linear ? findRowModes(hierarchy, system, workers) : std::vector<RowMode>();
    for (int s = 0; s < countOf(hierarchy.sources); ++s) {
        Source& source = hierarchy.sources[s];
        const Variances variances = hierarchy.variances(source, system.theta());
        if (source.likelihood != nullptr && linear) {
            matchSites(source, variances, modes[s], damping, workers);
        } else if (source.likelihood != nullptr) {
            matchSites(source, variances, asFitted(source, variances, system.rows(s), workers), damping, workers);
        }
        if (source.link != Link::Identity) {
            linearise(hierarchy, source, system, system.rows(s), damping, workers);
        }
        source.version += source.approximated() ? 1 : 0;
    }
}

} // namespace chs
