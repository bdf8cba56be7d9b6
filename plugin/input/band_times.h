// The time of each band of a raster file.
#pragma once

#include "core/api/dates.h"
#include "plugin/input/netcdf_axes.h"

namespace chs {

struct BandTimes {
    /// From a CF axis, the messages of a GRIB file, or the names of the bands. `variable` picks among the elements of a
    /// GRIB file. Refuses a file in which several bands have one time.
    static BandTimes of(const Dataset& dataset, const std::optional<NetcdfAxes>& axes, const QString& variable,
                        DateOrder order);

    /// From 1.
    std::vector<int> bands;
    /// Empty if the bands have no times.
    std::vector<Stamp> stamps;
};

} // namespace chs
