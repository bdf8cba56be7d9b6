// The spec that the tiles of a level share, from full fits to a few small windows.
#pragma once

#include "core/choose/tile_layout.h"
#include "core/infer/optimum.h"

namespace chs {

struct TileSample {
    Subset subset;
    Optimum fitted;
    Box box;
};

/// Fills in the level's spec and common effects. `coarse` is the fit under the tiles. Returns the samples that agree
/// with that spec on order and noise; none if no window could be fitted.
std::vector<TileSample> chooseTileSpec(TileLevel& level, const std::vector<Point>& middles, const SubsetMaker& maker,
                                       const Draft& whole, const Optimum& coarse, const FitOptions& options,
                                       Workers& workers);

} // namespace chs
