#include "core/math/blur.h"

#include <algorithm>
#include <cmath>

namespace chs {

Eigen::ArrayXXd blurred(const Eigen::ArrayXXd& values, double width, int reach) {
    const Vector weights =
        Vector::NullaryExpr(reach + 1, [&](Index k) { return std::exp(-squared(static_cast<double>(k) / width) / 2); });
    Eigen::ArrayXXd result = values;
    for (int axis = 0; axis < 2; ++axis) {
        const Eigen::ArrayXXd given = result.transpose();
        result = given;
        for (Index j = 0; j < given.cols(); ++j) {
            for (Index k = std::max<Index>(0, j - reach); k <= std::min(given.cols() - 1, j + reach); ++k) {
                if (k != j) {
                    result.col(j) += weights[std::abs(k - j)] * given.col(k);
                }
            }
        }
    }
    return result;
}

} // namespace chs
