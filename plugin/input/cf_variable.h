// What the attributes and coordinates of a netCDF or HDF variable say of its values, apart from their places.
#pragma once

#include "core/api/dates.h"
#include "plugin/input/cf_missing.h"
#include "plugin/input/quantity.h"

namespace chs::plugin {

/// ERA5 has a dimension expver for its final and its early release, of which only one holds each time.
struct Releases {
    int count = 1;
    /// The number of bands from one release of a time to the next.
    int stride = 1;

    /// Bands count from 1.
    [[nodiscard]] bool isFirst(int band) const { return (band - 1) / stride % count == 0; }
};

struct CfVariable {
    /// Nothing for another format. `name` is that which opened the dataset.
    static std::optional<CfVariable> of(const Dataset& dataset, const QString& name);
    static CfVariable of(const QString& file, const QString& variable, const arrays::Array& array);

    QString file;
    QString variable;
    /// The name of the coordinate that gave `time`. It may be an axis, an auxiliary coordinate or a scalar.
    QString timeName;
    CfTime time;
    /// True for what ECMWF has accumulated or averaged up to each stamp, if the file says nothing of its periods.
    bool endsAtStamps = false;
    Releases releases;
    DeclaredMissing missing;
    Quantity quantity;
};

/// The method for time in an attribute cell_methods, such as sum in "area: mean time: sum"; or else empty.
QString timeMethodIn(const QString& cellMethods, const QString& timeName);

} // namespace chs::plugin
