// Smooth interpolation across the gaps of a surface.
#pragma once

#include "core/geometry/surface.h"

namespace chs {

/// Gives every cell a value, and returns the SD of each cell's error, which is 0 where it had one. The values are to
/// have a mean of zero, to which a surface without any is set.
Surface inpaint(Surface& surface, Workers& workers);

/// The same cells, with empty ones added on each side until they cover the box. It is left as it is if it would then
/// have more than `mostCells`.
Surface padded(Surface surface, const Box& box, double mostCells);

} // namespace chs
