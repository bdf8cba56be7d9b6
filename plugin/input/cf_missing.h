// The values that a file declares to be missing, beyond the one nodata value that GDAL reports (CF 2.5.1).
#pragma once

#include "plugin/input/netcdf_arrays.h"

#include <limits>

namespace chs::plugin {

/// In stored numbers, before any scale and offset.
struct DeclaredMissing {
    /// From _FillValue, missing_value, valid_min, valid_max and valid_range.
    static DeclaredMissing of(const arrays::Array& array);
    /// From what GDAL has copied of those into the metadata of a band.
    static DeclaredMissing of(const Dataset& dataset, int band);

    [[nodiscard]] bool holds(double stored) const {
        return stored < least || stored > most || std::ranges::find(codes, stored) != codes.end();
    }

    std::vector<double> codes;
    double least = -std::numeric_limits<double>::infinity();
    double most = std::numeric_limits<double>::infinity();
    /// True if the file gives its range in unpacked values, which GDAL's own reader would mistake for stored ones.
    bool rangeUnpacked = false;
};

} // namespace chs::plugin
