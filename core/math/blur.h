// A Gaussian blur of a plane of numbers.
#pragma once

#include "core/math/types.h"

namespace chs {

/// The sum over all within `reach` each way, with a weight of 1 at the centre and an SD of `width`.
Eigen::ArrayXXd blurred(const Eigen::ArrayXXd& values, double width, int reach);

} // namespace chs
