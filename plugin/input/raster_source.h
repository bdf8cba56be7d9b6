// A raster layer's own cells and values, never resampled.
#pragma once

#include "core/api/long_array.h"
#include "plugin/input/band_times.h"
#include "plugin/input/frame.h"
#include "plugin/input/netcdf_axes.h"
#include "plugin/input/raster_band.h"
#include "plugin/input/raster_name.h"

#include <qgsrasterrange.h>

#include <QMap>

#include <memory>

class QgsRasterDataProvider;
class QgsRasterLayer;

namespace chs::plugin {

class Run;

/// Made on the main thread, and read on a worker. Files are read by GDAL, because QGIS silently warps a raster
/// that is not north-up, ignores masks, and scales in single precision.
class RasterSource {
public:
    RasterSource(Run& run, const QgsRasterLayer& layer);
    /// A file, or anything else that GDAL opens.
    RasterSource(Run& run, RasterName name);

    /// False if the cells have positions of their own, which corners() gives.
    [[nodiscard]] bool regular() const { return mRegular; }
    /// Row by row, with one more each way than there are cells.
    [[nodiscard]] std::vector<Point> corners() const;
    /// Nothing if the band stores its values as they are.
    [[nodiscard]] std::optional<Scaling> scaling(int band) const;
    /// The CRS is the layer's, and may be invalid. The transform means nothing unless the cells are regular().
    [[nodiscard]] const GridSpec& cells() const { return mCells; }
    [[nodiscard]] int bandCount() const { return static_cast<int>(mBands.size()); }
    /// From 1, for a number, "band 2" or a band's name; the first band for empty text.
    [[nodiscard]] int band(const QString& text) const;
    /// Row by row, NaN where there is no data. With a `period`, the columns repeat after that many.
    [[nodiscard]] std::vector<double> read(Run& run, int band, const Window& window, int period = 0) const;
    /// The same, for a window that may be too large for memory.
    [[nodiscard]] LongArray<double> readLong(Run& run, int band, const Window& window, int period) const;
    /// One band after another.
    [[nodiscard]] std::vector<double> read(Run& run, const std::vector<int>& bands, const Window& window,
                                           int period) const;
    /// The bands of a series. Without `dated` their times are not read.
    [[nodiscard]] BandTimes times(const QString& variable, DateOrder order, bool dated) const;
    /// Null where there is no file for GDAL to open.
    [[nodiscard]] Dataset file() const { return mProvider ? nullptr : open(); }
    /// As far as the file says.
    [[nodiscard]] const Quantity& quantity(int band) const { return mBands.at(band - 1).quantity; }
    /// True if the file names no CRS, and WGS 84 was taken for its longitudes and latitudes.
    [[nodiscard]] bool assumesCrs() const { return mAssumesCrs; }

private:
    struct Band {
        QString name;
        bool useSourceNoData = true;
        QgsRasterRangeList userNoData;
        std::optional<Scaling> scaling{};
        DeclaredMissing missing{};
        Quantity quantity{};
    };

    void describeFile(Run& run);
    void placeCells(Run& run, const Dataset& dataset);
    void hideTransparent(Run& run, const QgsRasterLayer& layer);
    [[nodiscard]] Dataset open() const;
    void describeProvider(Run& run, const QgsRasterLayer& layer);
    [[nodiscard]] std::vector<double> readProvider(int band, const Window& window) const;
    [[nodiscard]] std::vector<double> readFile(const Dataset& dataset, int band, const Window& window) const;
    void readFrom(Run& run, const Dataset& dataset, int band, const Window& window, int period,
                  std::span<double> values) const;

    GridSpec mCells;
    std::vector<Band> mBands;
    RasterName mName;
    bool mRegular = true;
    bool mAssumesCrs = false;
    std::optional<CfVariable> mCf;
    /// Set if the file is read along these axes, because GDAL's plain view of it is wrong.
    std::optional<NetcdfAxes> mAxes;
    /// GDAL's account of the arrays that hold the position of each cell; empty if they are not used.
    QMap<QString, QString> mGeolocation;
    /// Only where there is no file for GDAL to open.
    std::shared_ptr<QgsRasterDataProvider> mProvider;
};

} // namespace chs::plugin
