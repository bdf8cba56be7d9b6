// Inverse distance weighting with the power 2: the plain way to interpolate, which the checks compare the model with.
#pragma once

#include <algorithm>
#include <cstddef>

namespace chs {

class InverseDistance {
public:
    static constexpr std::size_t neighbours = 8;

    /// A value at this offset. Any at the place itself outweigh all the others.
    void add(double value, double dx, double dy) {
        const double weight = 1 / std::max(dx * dx + dy * dy, 1e-100);
        mSum += weight * value;
        mWeights += weight;
    }
    /// NaN until a value has been added.
    [[nodiscard]] double value() const { return mSum / mWeights; }

private:
    double mSum = 0;
    double mWeights = 0;
};

} // namespace chs
