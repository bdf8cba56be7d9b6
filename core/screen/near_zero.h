// A value of next to nothing lies so far below the others' logarithms that it would set the field's variance.
#pragma once

#include <span>

namespace chs {

/// True if the logarithm is no fit scale for these values, though none of them need be zero.
bool hasNearZero(std::span<const double> values);

} // namespace chs
