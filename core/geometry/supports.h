// One view of "the cells of a window" and "a list of shapes".
#pragma once

#include "core/api/problem.h"
#include "core/math/lattice.h"
#include "core/math/types.h"

namespace chs {

/// Refers to the grid or the shapes, which must outlive it.
class Supports {
public:
    Supports(const Grid& grid, const Window& window) : mGrid(&grid), mWindow(window) {}
    explicit Supports(const Grid& grid) : Supports(grid, {0, 0, grid.columns(), grid.rows()}) {}
    explicit Supports(const std::vector<Shape>& shapes) : mShapes(&shapes) {}
    explicit Supports(const LongShapes& shapes) : mLongShapes(&shapes) {}
    static Supports of(const Variable& variable) {
        return variable.grid         ? Supports(*variable.grid)
               : variable.longShapes ? Supports(*variable.longShapes)
                                     : Supports(variable.shapes);
    }

    [[nodiscard]] Index count() const {
        return mGrid != nullptr     ? Index{mWindow.columns} * mWindow.rows
               : mShapes != nullptr ? countOf(*mShapes)
                                    : static_cast<Index>(mLongShapes->size());
    }
    /// Null for shapes.
    [[nodiscard]] const Grid* grid() const { return mGrid; }
    [[nodiscard]] const Window& window() const { return mWindow; }
    [[nodiscard]] bool rectilinear() const { return mGrid != nullptr && mGrid->rectilinear(); }
    /// Of a rectilinear grid's cells.
    [[nodiscard]] std::vector<double> xEdges() const;
    [[nodiscard]] std::vector<double> yEdges() const;

    /// True for cells that have no knot line inside them.
    [[nodiscard]] bool follow(const Lattice& lattice) const {
        return rectilinear() && lattice.x.isFollowedBy(xEdges()) && lattice.y.isFollowedBy(yEdges());
    }

    /// A cell, or one of long shapes, is built in `scratch`.
    [[nodiscard]] const Shape& shape(Index i, Shape& scratch) const;
    [[nodiscard]] Point centre(Index i) const;
    [[nodiscard]] Box bounds(Index i) const;
    /// Area, length or number of points.
    [[nodiscard]] double measure(Index i) const;
    /// Side of the square whose average removes about as much variation finer than `spacing`.
    [[nodiscard]] double side(Index i, double spacing) const;

private:
    [[nodiscard]] int column(Index i) const { return mWindow.column + static_cast<int>(i % mWindow.columns); }
    [[nodiscard]] int row(Index i) const { return mWindow.row + static_cast<int>(i / mWindow.columns); }

    const Grid* mGrid = nullptr;
    Window mWindow;
    const std::vector<Shape>* mShapes = nullptr;
    const LongShapes* mLongShapes = nullptr;
};

} // namespace chs
