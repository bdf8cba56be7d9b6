// Lets the smoothness differ from region to region, in the tiles that fill a raster's gaps.
#pragma once

#include "core/choose/tile_samples.h"

namespace chs {

/// Sets Tile::smoothness where a tile's cells are clearly smoother or rougher than those of the samples. It is for a
/// lone continuous raster with little noise, since only there do the cells show the field itself.
void letSmoothnessVary(TileLevel& level, const std::vector<TileSample>& samples, const Dataset& dataset,
                       const SubsetMaker& maker, Log& log, Workers& workers);

} // namespace chs
