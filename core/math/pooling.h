// What several estimates of alike quantities have in common (DerSimonian and Laird 1986).
#pragma once

#include "core/math/types.h"

#include <cmath>

namespace chs {

struct Pooled {
    /// The variance of one more quantity about the mean.
    [[nodiscard]] double ofNext() const { return between + variance; }

    double mean = 0;
    double variance = 0; ///< Of the mean
    double between = 0;  ///< Among the quantities themselves
};

inline Pooled pool(const Eigen::ArrayXd& means, const Eigen::ArrayXd& variances) {
    const Eigen::ArrayXd weights = variances.inverse();
    const double excess = (weights * (means - (weights * means).sum() / weights.sum()).square()).sum() -
                          static_cast<double>(means.size() - 1);
    const double between =
        means.size() > 1 ? std::fmax(0, excess / (weights.sum() - weights.square().sum() / weights.sum())) : 0;
    const Eigen::ArrayXd wider = (variances + between).inverse();
    return {(wider * means).sum() / wider.sum(), 1 / wider.sum(), between};
}

} // namespace chs
