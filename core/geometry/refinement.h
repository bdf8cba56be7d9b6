// A smooth version of a coarse raster that keeps the mean of every cell.
#pragma once

#include "core/geometry/surface.h"

namespace chs {

/// Each cell becomes parts x parts cells. Gaps stay gaps.
Surface refined(const Surface& coarse, int parts, Workers& workers);

} // namespace chs
