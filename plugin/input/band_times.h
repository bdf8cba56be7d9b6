// The time of each band of a raster file.
#pragma once

#include "core/api/dates.h"
#include "plugin/input/cf_variable.h"

namespace chs::plugin {

/// The item of a band's metadata in which our own rasters give the two ends of its period, in the units of their axis.
inline constexpr const char* boundsItem = "TIME_BOUNDS";

struct BandTimes {
    /// From a CF axis, the messages of a GRIB file, or the names of the bands. `variable` picks among the elements of a
    /// GRIB file. Refuses a file in which several bands have one time.
    static BandTimes of(const Dataset& dataset, const std::optional<CfVariable>& cf, const QString& variable,
                        DateOrder order);

    /// From 1.
    std::vector<int> bands;
    /// Empty if the bands have no times.
    std::vector<Stamp> stamps;
    /// For the log: what was taken for granted.
    QStringList notes;
};

} // namespace chs::plugin
