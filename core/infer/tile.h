// Fits the tiles of a tiling, one at a time.
#pragma once

#include "core/data/depths.h"
#include "core/infer/cell_prior.h"
#include "core/infer/filtered_tile.h"
#include "core/model/model_data.h"
#include "core/screen/subset.h"

#include <mutex>

namespace chs {

/// The posterior of a raster's own cells within a tile's window, in standard units.
struct TileCells {
    Grid grid;
    Vector mean;
    Vector variance;
    Vector noise; ///< The variance of a new measurement's error
};

/// Safe to use from several tasks of the same workers. The tiling must outlive it.
class TileFitter {
public:
    TileFitter(const Tiling& tiling, Workers& workers);

    /// `cell` is the size of targets that will straddle knots, or zero. It saves work and changes no result.
    [[nodiscard]] ModelData fit(int level, const Tile& tile, Point cell) const;
    /// A quicker way to the same map, for a lone continuous raster that has a knot interval to each cell. Empty for
    /// other tiles.
    [[nodiscard]] std::optional<TileCells> fill(int level, const Tile& tile) const;
    /// Another, for a lone continuous raster that has several knots to each cell. Null for other levels.
    [[nodiscard]] const TileFilter* filter(int level) const;
    /// False in a zone that is too large for the tile to see.
    [[nodiscard]] bool speaksFor(int level, const Tile& tile, Point place) const;
    /// A factor on the tile's weight, which fades deep in a gap that goes on beyond its window. Empty if it is 1.
    [[nodiscard]] std::function<double(Point)> fade(int level, const Tile& tile) const;

private:
    /// Whole rasters of one size have the same matrix wherever they lie. One factorisation then serves them all, and
    /// each costs a single solve.
    struct Prototype;
    using Key = std::array<double, 11>;

    /// Throws NumericalError if the equations are singular.
    [[nodiscard]] ModelData fitWith(const Spec& spec, int level, const Tile& tile, Point cell) const;
    [[nodiscard]] std::shared_ptr<const Prototype> prototypeFor(int level, const Spec& spec, const Observed& raster,
                                                                Point cell) const;
    [[nodiscard]] std::optional<CellPrior> cellPriorFor(int level, const Tile& tile) const;

    const Tiling& mTiling;
    Workers& mWorkers;
    SubsetMaker mMaker;
    mutable Analyses mAnalyses;
    mutable std::mutex mMutex;
    mutable std::map<Key, std::shared_ptr<const Prototype>> mPrototypes;
    mutable std::map<std::pair<int, double>, std::optional<CellPrior>> mCellPriors;
    mutable std::map<int, std::unique_ptr<TileFilter>> mFilters;
    mutable std::map<const Tile*, std::shared_ptr<const Depths>> mDepths;
};

} // namespace chs
