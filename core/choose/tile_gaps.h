// Where the windows of tiles end in gaps, and what follows for them.
#pragma once

#include "core/model/tiling.h"
#include "core/screen/subset.h"

namespace chs {

/// Where a tile is to meet the coarser levels: along its window's edge where no data are near, and in a deep gap also
/// where its weight runs out. `part` holds the data in the window.
std::vector<Point> placesInGaps(const TileLevel& level, const Tile& tile, const Dataset& part);

/// Where each knot has its own cell, fewer knots hold as many supports. False if the narrower window would end in a
/// gap.
bool narrowHalo(const TileLevel& level, Tile& tile, const SubsetMaker& maker);

} // namespace chs
