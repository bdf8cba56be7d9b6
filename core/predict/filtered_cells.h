// The posterior over small cells, from a tile that is filtered.
#pragma once

#include "core/infer/filtered_tile.h"
#include "core/predict/field.h"

namespace chs {

/// Without draws. Empty if the filter cannot serve the tile, or the cells are larger than the raster's.
std::optional<FieldAverages> predictFiltered(const TileFilter& filter, const TileLevel& level, const Tile& tile,
                                             const Supports& cells, const View& view, bool uncertainty,
                                             Workers& workers);

} // namespace chs
