// Where the data hold more detail than one lattice can, and the tiles that are to carry it.
#pragma once

#include "core/choose/draft.h"
#include "core/model/tiling.h"
#include "core/screen/subset.h"

namespace chs {

struct TileLayout {
    /// From coarse to fine, and none if one lattice is enough. Their specs are still to be chosen, and the boundaries
    /// of their tiles have only their places.
    std::vector<TileLevel> levels;
    /// For each level and tile, a place in the midst of the data that it is for.
    std::vector<std::vector<Point>> middles;
    /// Of the model of the whole map, under the tiles.
    Lattice coarse;
    Dataset coarseData;
    /// True if the first level holds all the data, so that the coarse model serves only gaps and large zones.
    bool background = false;
    /// True if a level was left out, because its latent predictors would make it too slow.
    bool tooCostly = false;
};

TileLayout layTiles(const Dataset& dataset, const Draft& draft, const FitOptions& options, Workers& workers);

} // namespace chs
