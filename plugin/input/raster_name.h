// What GDAL needs to open a raster that QGIS names.
#pragma once

#include "plugin/input/gdal_access.h"

namespace chs::plugin {

struct RasterName {
    /// May hold a password.
    QString path;
    QStringList options;

    /// The source must have its authentication configuration expanded.
    static RasterName fromSource(QString source);
    /// Null if it fails.
    [[nodiscard]] Dataset open() const;
};

} // namespace chs::plugin
