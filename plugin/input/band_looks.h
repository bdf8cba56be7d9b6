// What a raster says of its bands, which the maps then keep.
#pragma once

#include "plugin/input/gdal_access.h"

#include <QJsonArray>

#include <map>
#include <vector>

namespace chs::plugin {

/// Either may be empty.
struct ClassLook {
    QString name;
    QString colour; ///< Such as #1b7837
};

struct BandLook {
    QString name = {};
    QString unit = {};
    GDALColorInterp colour = GCI_Undefined;
    /// True if it holds bytes, which QGIS shows without a stretch.
    bool bytes = false;
    /// By code, from its colour table, its category names or its attribute table.
    std::map<int, ClassLook> classes = {};
};

/// Bands count from 1. One without a name takes that of its colour. Empty for a null file.
std::vector<BandLook> bandLooks(const Dataset& file, const std::vector<int>& bands);

QJsonArray toJson(const std::vector<BandLook>& looks);
std::vector<BandLook> bandLooksFromJson(const QJsonArray& json);

} // namespace chs::plugin
