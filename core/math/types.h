// Short names that the whole engine uses.
#pragma once

#include <Eigen/Core>

#include <limits>

namespace chs {

using Index = Eigen::Index;
using Vector = Eigen::VectorXd;
using Matrix = Eigen::MatrixXd;

inline constexpr double missing = std::numeric_limits<double>::quiet_NaN();
inline constexpr double infinity = std::numeric_limits<double>::infinity();

template <typename Container> int countOf(const Container& container) {
    return static_cast<int>(container.size());
}

inline double squared(double value) {
    return value * value;
}

} // namespace chs
