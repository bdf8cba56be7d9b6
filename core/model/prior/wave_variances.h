// How a field's prior variance is shared among its long and short waves.
#pragma once

#include "core/math/types.h"

#include <algorithm>

namespace chs {

struct WaveVariances {
    static constexpr int octaves = 20;

    /// The variance that is left in the means over rectangles with these sides, in knot spacings.
    [[nodiscard]] double inMeans(double width, double height) const {
        const auto place = [](double side) { return std::clamp(std::log2(side), 0.0, octaves - 1.000001); };
        const double x = place(width);
        const double y = place(height);
        const auto i = static_cast<Index>(x);
        const auto j = static_cast<Index>(y);
        const auto along = [&](Index column) {
            return std::lerp(variances(i, column), variances(i + 1, column), x - std::floor(x));
        };
        return std::lerp(along(j), along(j + 1), y - std::floor(y));
    }

    /// Entry (i, j) is the variance at frequencies below pi / 2^i along x and pi / 2^j along y.
    Matrix variances;
    /// The factor through which the responses see the field.
    double slope = 1;
};

} // namespace chs
