// The horizontal axes of a netCDF variable, which GDAL's plain driver takes to be its last two and evenly spaced.
#pragma once

#include "plugin/input/cf_variable.h"

#include <array>
#include <vector>

namespace chs::plugin {

struct NetcdfAxes {
    QString file;
    QString variable;
    std::size_t xDimension = 0;
    std::size_t yDimension = 0;
    /// The centres of the cells, in the order in which they are stored.
    std::vector<double> x;
    std::vector<double> y;
    /// One more than there are centres; empty unless the file gives bounds, and those adjoin.
    std::vector<double> xEdges;
    std::vector<double> yEdges;
    /// True for longitude and latitude.
    bool degrees = false;
    /// True if GDAL's own view holds: y and x are the last two dimensions, and give the centres in the units of the
    /// CRS.
    bool usual = false;
    /// The file's CRS as WKT, where GDAL has taken a false easting and northing in kilometres for metres; else empty.
    QString mendedCrs;

    /// Nothing for a variable without two such axes.
    static std::optional<NetcdfAxes> of(const Dataset& dataset, const CfVariable& source);
    /// The variable with x along its rows, and a band for each step of its other dimensions. Null if that fails.
    [[nodiscard]] Dataset open() const;
    /// As in GDAL; nothing unless both axes are evenly spaced.
    [[nodiscard]] std::optional<std::array<double, 6>> transform() const;
};

} // namespace chs::plugin
