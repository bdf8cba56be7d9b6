// Which station, time and depth each reading of a netCDF variable belongs to (CF chapter 9).
#pragma once

#include "plugin/input/netcdf_arrays.h"

#include <functional>
#include <map>

namespace chs::plugin {

/// The variables of a file's root group.
class StationLayout {
public:
    /// For a position among a variable's readings, that among the values of a coordinate; negative if there is none.
    using Link = std::function<std::ptrdiff_t(std::size_t)>;

    struct Coordinate {
        QString name;
        Link link;
    };

    /// Those that are not found have no link.
    struct Coordinates {
        Coordinate x;
        Coordinate y;
        Coordinate time;
        Coordinate vertical;
        bool degrees = false;
    };

    explicit StationLayout(const arrays::Owned<GDALGroupH>& root);

    [[nodiscard]] const arrays::Array& array(const QString& name) const { return mArrays.at(name); }
    /// Those that hold readings at stations. Where some have times, the others describe the stations, and are left out.
    [[nodiscard]] QStringList variables() const;
    /// Nothing unless the variable's places are a list, with both coordinates along one dimension.
    [[nodiscard]] std::optional<Coordinates> coordinatesOf(const QString& variable) const;

private:
    [[nodiscard]] Link link(const std::vector<arrays::Dimension>& own, const std::vector<arrays::Dimension>& other,
                            int depth = 0) const;

    std::map<QString, arrays::Array> mArrays;
};

} // namespace chs::plugin
