// The posterior of each cell of a tile, from equations for its gaps alone.
#pragma once

#include "core/infer/cell_prior.h"
#include "core/model/tiling.h"

namespace chs {

/// One number for each cell, in standard units.
struct FilledCells {
    Vector mean;
    Vector variance; ///< With the fine variation
    Vector squares;  ///< Of the standardised leave-one-out residuals; NaN in gaps
    Vector ratios;   ///< For each place of the boundary, as varianceRatios() gives them
};

/// The cell of each place. Empty unless all of them are gaps.
std::optional<std::vector<Index>> gapsAt(const std::vector<Point>& places, const Grid& grid,
                                         const Eigen::ArrayXXd& values);

/// The raster's cells are the knot intervals of the spec. `inland` says that they have a halo on every side. Empty if
/// they have so many gaps that the splines' own equations are quicker, or if these ones are singular.
std::optional<FilledCells> fillGaps(const CellPrior& prior, const Spec& spec, const Observed& raster,
                                    const Boundary& boundary, bool inland, Workers& workers);

} // namespace chs
