// The plane in which a raster's cells are even and upright, though the frame bends or turns them. Every fast path for
// rasters needs such cells.
#pragma once

#include "core/api/geometry.h"

#include <optional>

namespace chs {

class CellPlane {
public:
    CellPlane() = default;
    /// Each cell gets the width and height of the central one.
    explicit CellPlane(Grid cells);

    [[nodiscard]] const Grid& cells() const { return mCells; }
    /// The largest ratio between a side of a cell and that of the central one, or its inverse; infinite if places
    /// cannot be traced back to their cells.
    [[nodiscard]] double distortion() const;

    [[nodiscard]] Point fromFrame(Point position) const;
    /// Long edges get more vertices, since they bend.
    [[nodiscard]] Shape fromFrame(const Shape& shape) const;
    /// Cells that line up with the raster's become exactly even.
    [[nodiscard]] Grid fromFrame(const Grid& grid) const;
    [[nodiscard]] Box fromFrame(const Box& box) const;
    /// Of an output of which only the box is known. That box is larger than bent cells are, so one that fits the
    /// raster's own is taken to reach no further than the raster.
    [[nodiscard]] Box extentFromFrame(const Box& box) const;
    [[nodiscard]] Box toFrame(const Box& box) const;
    /// The frame's area for one unit of the plane's, relative to that at the centre.
    [[nodiscard]] double density(Point position) const;

private:
    [[nodiscard]] std::optional<Grid> linedUp(const Grid& grid) const;

    Grid mCells;
    Point mSize; ///< Of a cell. y has the sign that keeps rings running the same way round.
};

} // namespace chs
