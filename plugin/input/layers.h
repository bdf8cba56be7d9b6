// From a parameter's value to snapshots of its layers.
#pragma once

#include "plugin/input/raster_source.h"
#include "plugin/input/vector_source.h"

namespace chs::plugin {

/// Holds one of the two sources; or both, for a file of both kinds that is given where either would do.
struct Layer {
    QString name;
    std::shared_ptr<const RasterSource> raster;
    std::shared_ptr<const VectorSource> vector;
};

/// On the main thread. Refuses an entry that cannot be opened, which QGIS would drop without a word, and keeps
/// the run's outputs from overwriting any of the layers.
std::vector<Layer> snapshotLayers(Run& run, const char* parameter);

/// The layer with only the source that has this field or band.
Layer narrowed(Run& run, Layer layer, const QString& column);

/// Refuses an invalid CRS.
void requireCrs(const QgsCoordinateReferenceSystem& crs);

} // namespace chs::plugin
