// A known function of position that is constant within each cell of a raster, and its exact averages.
#pragma once

#include "core/base/column.h"
#include "core/geometry/supports.h"
#include "core/math/workers.h"

namespace chs {

/// Calls visit(cell, share) for each cell of the grid under the shape, with the share of the shape that lies in it.
void forEachCell(const Grid& grid, const Shape& shape, const std::function<void(Index, double)>& visit);

struct Surface {
    /// Writes function k of `count` values. What it writes for NaN is ignored.
    using Functions = std::function<void(int k, const float* values, Index count, double* out)>;

    static Surface of(Grid grid, const Numbers& values);

    Grid grid;
    LongArray<float> values; ///< NaN in gaps

    /// supports x (functions + 1): the mean of each function over each support, gaps counting as zero, and then the
    /// share of the support that has values.
    [[nodiscard]] Eigen::MatrixXf average(const Supports& supports, int count, const Functions& functions,
                                          Workers& workers) const;
    /// Bilinear between the centres of the cells, and level beyond the outer ones.
    [[nodiscard]] double interpolated(Point position) const;
    /// The mean value over each support, with gaps counting as `fill`.
    [[nodiscard]] Vector average(const Supports& supports, double fill, Workers& workers) const;
    /// The mean of the values in each support. It is missing where they cover half of it or less.
    [[nodiscard]] Vector knownMeans(const Supports& supports, Workers& workers) const;
};

/// Values at the centres of coarser cells over the same area, as (column, row), interpolated to those of the grid.
Surface enlarged(const Eigen::ArrayXXd& values, Grid grid);

enum class Burn {
    Mean,    ///< Values weighted by the area that they cover in the cell
    Share,   ///< The same, with the rest of the cell counting as zero
    Density, ///< Each value is a total, spread evenly over its shape
    Majority ///< The value of the shape that covers most
};

/// Shapes with a value that is not finite are left out; cells that no shape touches are NaN.
Surface rasterise(const Supports& supports, const double* values, Burn burn, Grid grid, Workers& workers);

/// Square cells over a box, of about `side` but no more than `mostCells` of them.
Grid gridOver(const Box& box, double side, double mostCells);

} // namespace chs
