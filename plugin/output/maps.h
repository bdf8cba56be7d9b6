// The parameters for the raster outputs of a prediction, and the checks that come before any work.
#pragma once

#include "core/api/predict.h"
#include "plugin/framework/fitted.h"

namespace chs::plugin {

/// OUTPUT_MEAN, OUTPUT_SD and OUTPUT_PROBABILITY.
void addMainMaps(Algorithm& algorithm);
/// The other rasters, with THRESHOLD, the periods, CELL_TOTALS, QUANTILES and DRAWS.
void addFurtherMaps(Algorithm& algorithm);
/// For a tool that takes a scenario.
void addNoveltyMap(Algorithm& algorithm);

/// Refuses, before any work is done, a raster that the model could not give or that a format could not hold.
void checkMaps(Run& run, Family family, Component component, bool classes);
/// The part of that which needs no knowledge of the data.
void checkMapFormats(Run& run);
/// Refuses rasters that would not fit on their disk or in their format. A series has this many periods.
void checkRoom(Run& run, const GridSpec& grid, bool precise, std::size_t periods = 0);
[[nodiscard]] bool anyMapWanted(Run& run);

} // namespace chs::plugin
