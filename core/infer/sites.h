// Expectation propagation (Minka 2001): the normal sites for sources that are not normal, or not linear.
#pragma once

#include "core/infer/system.h"

namespace chs {

/// What to add to the system's log likelihood to approximate that of the real data.
double siteCorrection(const Hierarchy& hierarchy, const System& system, Workers& workers);

/// Moves every site, and every linearisation, the share `damping` of the way to where the system puts it.
void updateSites(Hierarchy& hierarchy, const System& system, double damping, Workers& workers);

/// All that updateSites() changes, so that a bad step can be undone.
class SavedSites {
public:
    SavedSites() = default;
    explicit SavedSites(const Hierarchy& hierarchy) { save(hierarchy); }

    void save(const Hierarchy& hierarchy);
    void restore(Hierarchy& hierarchy) const;

private:
    struct Saved {
        std::shared_ptr<Design> design;
        Vector offset;
        Sites sites;
    };
    std::vector<Saved> mSources;
};

/// The posterior of a_i' G x + offset_i without observation i.
struct Cavity {
    double mean;
    double variance;
};
inline Cavity cavity(const Source& source, const Variances& variances, const RowMoments& rows, Index i) {
    // Each form is the accurate one where the observation counts for little, or for much.
    const double total = variances.total(i);
    const double kept = rows.c[i] * total;
    const double variance = kept > 0.5 ? rows.variance[i] / kept : 1 / rows.c[i] - total;
    return {rows.mean[i] + (source.offset.size() > 0 ? source.offset[i] : 0) - rows.alpha[i] * variance, variance};
}

/// For each used row in [begin, end): takes the mean and variance of t from at(i), and calls use(i, tilted).
template <typename At, typename Use>
void forEachTilted(const Source& source, Index begin, Index end, const At& at, const Use& use) {
    const Likelihood& likelihood = source.likelihood != nullptr ? *source.likelihood : censoredLikelihood();
    TiltedBatch batch;
    std::array<Index, TiltedBatch::most> rows{};
    for (Index i = begin; i < end;) {
        int count = 0;
        for (; i < end && count < TiltedBatch::most; ++i) {
            if (source.used(i)) {
                const auto [y, size] = source.datum(i);
                const auto [mean, variance] = at(i);
                rows[count] = i;
                batch.y[count] = y;
                batch.size[count] = size;
                batch.mean[count] = mean;
                batch.variance[count++] = variance;
            }
        }
        batch.count = count;
        likelihood.fill(batch);
        for (int k = 0; k < count; ++k) {
            use(rows[k], Tilted{batch.logValue[k], batch.slope[k], batch.curvature[k]});
        }
    }
}

} // namespace chs
