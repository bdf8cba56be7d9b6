// One raster output, written window by window, with its style and provenance.
#pragma once

#include "core/api/calendar.h"
#include "plugin/input/frame.h"
#include "plugin/input/gdal_access.h"
#include "plugin/input/quantity.h"
#include "plugin/output/style.h"

namespace chs::plugin {

class Run;

struct RasterLook {
    QString title; ///< The layer's name
    QString group; ///< Of the layer tree
    Ramp ramp = Ramp::Value;
    /// The name of each band; empty for one band, named as the layer.
    QStringList bands;
    /// Float64 in place of Float32.
    bool precise = false;
    /// Lines on how the values came about. The command of this run is added.
    QStringList history;
    /// The period of each band of a series with dates, if that is all that tells its bands apart.
    std::vector<Time> times = {};
    /// The first so many bands share the colours.
    int styledBands = 1;
    /// Optional: adds to the file's metadata; and makes the style from a sample of those bands, in place of the ramp.
    std::function<void(GDALDatasetH)> describe = {};
    std::function<QByteArray(std::vector<double>)> style = {};
    Quantity quantity = {};
    /// Of a raster of classes. A GeoTIFF then holds whole numbers, with their names and colours, if the codes allow.
    std::vector<LegendEntry> legend = {};
};

class RasterFile {
public:
    /// Refuses a format that cannot hold the values, so that this is known before any work is done.
    static void checkFormat(Run& run, const char* output);

    /// `output` names a raster destination parameter for which run.outputs().wanted() holds.
    RasterFile(Run& run, const char* output, GridSpec grid, RasterLook look);
    RasterFile(const RasterFile&) = delete;
    RasterFile& operator=(const RasterFile&) = delete;
    RasterFile(RasterFile&&) = delete;
    RasterFile& operator=(RasterFile&&) = delete;
    ~RasterFile();

    /// Cells row by row, NaN for no data. Bands count from 0.
    void write(const Window& window, const std::vector<double>& values, int band = 0);
    /// Closes the file, writes its sidecars and arranges how it loads. Throws if anything failed to reach the disk.
    void finish();

private:
    void check(bool succeeded, const GdalErrors& errors) const;
    void convert();

    Run& mRun;
    const char* mOutput;
    GridSpec mGrid;
    RasterLook mLook;
    QString mTiffPath;
    double mNoData;
    Dataset mDataset;
    std::vector<double> mSample;
};

} // namespace chs::plugin
