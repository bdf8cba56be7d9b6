// Which shapes of a series are one and the same place.
#pragma once

#include "core/api/geometry.h"

namespace chs::series {

/// Gives the same number to shapes that are the same.
std::vector<int> numberShapes(const std::vector<Shape>& shapes, std::vector<Shape>& distinct);

} // namespace chs::series
