// The horizontal axes of a netCDF variable, which GDAL's plain driver takes to be its last two and evenly spaced.
#pragma once

#include "plugin/input/gdal_access.h"

#include <array>
#include <vector>

namespace chs {

/// A CF time axis. It is empty if there is none.
struct NetcdfTime {
    std::vector<double> values;
    /// The start and the end of each, if the file gives them.
    std::vector<double> bounds;
    QString units;
    QString calendar;
};

struct NetcdfAxes {
    QString file;
    QString variable;
    std::size_t xDimension = 0;
    std::size_t yDimension = 0;
    /// The centres of the cells, in the order in which they are stored.
    std::vector<double> x;
    std::vector<double> y;
    /// True for longitude and latitude.
    bool degrees = false;
    /// True if y and x are the last two dimensions, in that order.
    bool usual = false;
    NetcdfTime time;

    /// Nothing for another format, or a variable without two such axes. `name` is that which opened the dataset.
    static std::optional<NetcdfAxes> of(const Dataset& dataset, const QString& name);
    /// The variable with x along its rows, and a band for each step of its other dimensions. Null if that fails.
    [[nodiscard]] Dataset open() const;
    /// As in GDAL; nothing unless both axes are evenly spaced.
    [[nodiscard]] std::optional<std::array<double, 6>> transform() const;
};

} // namespace chs
