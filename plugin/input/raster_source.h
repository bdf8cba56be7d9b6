// A raster layer's own cells and values, never resampled.
#pragma once

#include "plugin/input/frame.h"

#include <qgsrasterrange.h>

#include <memory>

class QgsRasterDataProvider;
class QgsRasterLayer;

namespace chs {

class Run;

/// Made on the main thread, and read on a worker. Files are read by GDAL, because QGIS silently warps a raster
/// that is not north-up, ignores masks, and scales in single precision.
class RasterSource {
public:
    RasterSource(Run& run, const QgsRasterLayer& layer);

    /// The CRS is the layer's, and may be invalid.
    [[nodiscard]] const GridSpec& cells() const { return mCells; }
    [[nodiscard]] int bandCount() const { return static_cast<int>(mBands.size()); }
    /// From 1, for a number, "band 2" or a band's name; the first band for empty text.
    [[nodiscard]] int band(const QString& text) const;
    /// Row by row, NaN where there is no data. With a `period`, the columns repeat after that many.
    [[nodiscard]] std::vector<double> read(Run& run, int band, const Window& window, int period = 0) const;

private:
    struct Band {
        QString name;
        bool useSourceNoData = true;
        QgsRasterRangeList userNoData;
    };

    void describeFile(Run& run);
    void describeProvider(Run& run, const QgsRasterLayer& layer);
    [[nodiscard]] std::vector<double> readProvider(int band, const Window& window) const;

    GridSpec mCells;
    std::vector<Band> mBands;
    QString mPath;
    QStringList mOpenOptions;
    /// Only where there is no file for GDAL to open.
    std::shared_ptr<QgsRasterDataProvider> mProvider;
};

} // namespace chs
