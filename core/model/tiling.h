// Detail that one lattice cannot hold. Over the coarse model of the whole map lie levels of overlapping tiles, on the
// parts that need finer knots. A tile is a small model of its own with a frozen spec. It is fitted to the data in its
// window when a prediction needs it, so memory does not grow with the number of knots.
#pragma once

#include "core/model/spec.h"

namespace chs {

/// Where a tile's window ends in a gap, the data beyond it still matter. There the tile is made to agree with the
/// coarser levels, in mean and variance, on the link's scale.
struct Boundary {
    std::vector<Point> places;
    Vector means;
    Vector variances;
};

/// In knot intervals of its level.
struct Tile {
    Window core;   ///< Where it counts in full. The cores of one level do not overlap.
    Window window; ///< The core with a halo
    Boundary boundary;
    /// What it adds to the level's log smooth range.
    double smoothness = 0;
};

struct TileLevel {
    /// Knots beyond the core. Kriging from six supports around differs from that from all by 0.1% of its error.
    static constexpr int halo = 18;
    /// A tile's weight falls to nothing over this many knots beyond its core.
    static constexpr int blend = 6;

    /// Falls smoothly from 1 to 0 as its argument goes from 0 to 1.
    static double taper(double share);

    [[nodiscard]] Box boxOf(const Window& intervals, double margin = 0) const;
    /// The spec with its knots over a window.
    [[nodiscard]] Spec specOver(const Window& window) const;
    [[nodiscard]] Spec specOf(const Tile& tile) const;
    /// The core with its blend. A side that ends in a gap blends over the whole halo, since the coarser levels may
    /// differ from the tile there, and are met only at the window's edge.
    [[nodiscard]] Window reachOf(const Tile& tile) const;
    /// From 1 in the core to 0 beyond its reach.
    [[nodiscard]] double weight(const Tile& tile, Point position) const;
    /// At the centre of each cell.
    [[nodiscard]] Vector weights(const Tile& tile, const Supports& cells) const;

    Lattice lattice; ///< Over the whole map. No model has all its nodes.
    Spec spec;
    /// True if it is for small zones. A tile then has no weight in larger zones, whose values it cannot see.
    bool zonal = false;
    /// True if each tile scales its variances to its own residuals.
    bool varyingSpread = true;
    /// For each fixed effect, the normal prior that draws a tile's own value towards the common one. The variance is
    /// infinite for the intercept and for levels.
    Vector commonMeans;
    Vector commonVariances;
    std::vector<Tile> tiles;
};

struct Tiling {
    std::shared_ptr<const Dataset> dataset;
    std::vector<TileLevel> levels; ///< From coarse to fine
    /// A part of the map that shows the finest detail.
    Box example;
};

} // namespace chs
