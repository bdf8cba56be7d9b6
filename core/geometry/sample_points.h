// A few places that stand for all of a shape.
#pragma once

#include "core/api/geometry.h"

namespace chs {

/// Positions spread evenly over a shape, about `across` squared for a polygon; never none.
std::vector<Point> samplePoints(const Shape& shape, int across);

} // namespace chs
