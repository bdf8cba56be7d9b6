#include "core/stats/weights.h"

#include "core/rules/splines.h"

#include <algorithm>

namespace chs {

// Least squares, with the larger of its usual variance and White's, since rain has a few errors that outweigh the rest.
double stackingWeight(const Numbers& with, const Numbers& without, double expected) {
    const auto both = (with + without).array().isFinite();
    const Eigen::ArrayXd errors = both.select(without.array(), 0);
    const Eigen::ArrayXd gains = both.select(without.array() - with.array(), 0);
    const double size = gains.square().sum();
    if (!(size > 0)) {
        return expected;
    }
    const double best = (gains * errors).sum() / size;
    const Eigen::ArrayXd left = (errors - std::clamp(best, 0.0, 1.0) * gains).square();
    const double variance =
        std::max((gains.square() * left).sum() / size, left.sum() / static_cast<double>(both.count())) / size;
    const double prior = squared(rules::sourceWeightSd);
    return std::clamp((prior * best + variance * expected) / (prior + variance), 0.0, 1.0);
}

// With the squares of those errors, a predictor that misses by twice as much as the other has a weight of 6%.
double precisionWeight(const Numbers& first, const Numbers& second) {
    return 1 / (1 + squared(first.squaredNorm() / std::max(second.squaredNorm(), 1e-300)));
}

} // namespace chs
