// The output cells that suit a fit's layers when the user asks for none.
#pragma once

#include "core/api/problem.h"
#include "plugin/input/output_grid.h"

namespace chs::plugin {

/// The cells of the finest raster, if they are clearly finer than the reference source's supports; or else about
/// four cells across each support, fewer where that would pass a million. With `finer`, a raster's cells are split at
/// least 2 x 2.
///
/// `own` is the reference source's raster, `others` are the other rasters, and `area` holds all responses in the frame.
GridDefaults defaultGrid(const Variable& reference, const std::optional<GridSpec>& own,
                         const std::vector<GridSpec>& others, bool finer, const Box& area, const Frame& frame,
                         const QgsCoordinateTransformContext& context);

} // namespace chs::plugin
