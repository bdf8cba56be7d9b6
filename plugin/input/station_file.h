// A netCDF variable of readings at stations, in any of CF's layouts (chapter 9), as a text table.
#pragma once

#include "plugin/input/quantity.h"

#include <optional>

namespace chs::plugin {

class Run;

struct StationTable {
    /// Of a temporary file with the places and a column for each time. If the stations share few times, or repeat
    /// them, it has a row for each reading instead.
    QString path;
    Quantity quantity;
};

/// `source` is a path, or names a variable as NETCDF:"file":rain does. Nothing unless it holds stations. Refuses a path
/// whose stations have several variables.
std::optional<StationTable> stationTableOf(Run& run, const QString& source);

} // namespace chs::plugin
