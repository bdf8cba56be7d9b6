// A netCDF variable of stations by times (CF's timeSeries), which GDAL takes for a raster.
#pragma once

#include "plugin/input/raster_name.h"

#include <optional>

namespace chs {

class Run;

/// The path of a temporary text table with longitude, latitude and a column for each time. Nothing for any other
/// raster.
std::optional<QString> stationTableOf(Run& run, const RasterName& name);

} // namespace chs
