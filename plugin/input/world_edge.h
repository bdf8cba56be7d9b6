// Paths in a cylindrical frame that run past the side edges of the world.
#pragma once

#include "core/api/geometry.h"

namespace chs::plugin {

/// The image of a place that is within half a turn of `near`. Without a world there is only the one.
Point nearestImage(Point image, Point near, const Box& world);

/// Adds a ring, given without a jump at the edge, as the pieces that fall within the world. A ring that ends a whole
/// turn from its start goes round a pole, and encloses the nearer one.
void addWrappedRing(Shape& shape, std::vector<Point> ring, bool isHole, const Box& world);
void addWrappedLine(Shape& shape, std::vector<Point> line, const Box& world);

} // namespace chs::plugin
