// From a parameter's value to snapshots of its layers.
#pragma once

#include "plugin/input/raster_source.h"
#include "plugin/input/vector_source.h"

namespace chs {

/// Holds one of the two sources.
struct Layer {
    QString name;
    std::shared_ptr<const RasterSource> raster;
    std::shared_ptr<const VectorSource> vector;
};

/// On the main thread. Refuses an entry that cannot be opened, which QGIS would drop without a word, and keeps
/// the run's outputs from overwriting any of the layers.
std::vector<Layer> snapshotLayers(Run& run, const char* parameter);

/// Refuses an invalid CRS.
void requireCrs(const QgsCoordinateReferenceSystem& crs);

} // namespace chs
