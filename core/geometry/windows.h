// Parts of a raster's grid.
#pragma once

#include "core/api/geometry.h"

namespace chs {

Window intersection(const Window& a, const Window& b);

/// The cells that can touch a box, and a few more.
Window windowOver(const Grid& grid, const Box& box);

/// A window as a grid of its own, in cells of `step` x `step`. Its sides are multiples of the step.
Grid gridOf(const Grid& grid, const Window& window, int step = 1);

} // namespace chs
