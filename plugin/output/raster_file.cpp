#include "plugin/output/raster_file.h"

#include "plugin/framework/run.h"
#include "plugin/framework/strings.h"
#include "plugin/output/cf_file.h"
#include "plugin/output/files.h"
#include "plugin/output/outputs.h"
#include "plugin/output/raster_format.h"
#include "plugin/output/temporal.h"

#include <QFileInfo>

#include <cpl_string.h>
#include <gdal_priv.h>

#include <QColor>
#include <algorithm>
#include <cmath>

namespace chs::plugin {
namespace {

constexpr double sampledCells = 20000;
// QGIS would take minutes to open more.
constexpr std::size_t mostPlayedLayers = 750;

// With a newer libtiff, GDAL does not report a failure to write the last of a file.
bool holdsEveryTile(const QString& path) {
    const Dataset file(GDALOpen(path.toUtf8().constData(), GA_ReadOnly));
    const qint64 size = fileSize(path);
    for (int k = 1; file && k <= GDALGetRasterCount(file.get()); ++k) {
        GDALRasterBandH band = GDALGetRasterBand(file.get(), k);
        int width = 0;
        int height = 0;
        GDALGetBlockSize(band, &width, &height);
        for (int y = 0; y <= (GDALGetRasterBandYSize(band) - 1) / height; ++y) {
            for (int x = 0; x <= (GDALGetRasterBandXSize(band) - 1) / width; ++x) {
                const auto item = [&](const char* name) {
                    return QByteArray(GDALGetMetadataItem(band, CPLSPrintf("%s_%d_%d", name, x, y), "TIFF"))
                        .toLongLong();
                };
                if (item("BLOCK_SIZE") == 0 || item("BLOCK_OFFSET") + item("BLOCK_SIZE") > size) {
                    return false;
                }
            }
        }
    }
    return file != nullptr;
}

// The smallest type that has room for every code and one more for no data, with that code.
std::optional<std::pair<GDALDataType, double>> typeForCodes(const std::vector<LegendEntry>& legend) {
    const auto whole = [](const LegendEntry& entry) {
        return entry.code >= 0 && entry.code < 65535 && entry.code == std::floor(entry.code);
    };
    if (legend.empty() || !std::ranges::all_of(legend, whole)) {
        return std::nullopt;
    }
    return legend.back().code < 255 ? std::pair(GDT_Byte, 255.0) : std::pair(GDT_UInt16, 65535.0);
}

void setLegend(GDALRasterBandH band, const std::vector<LegendEntry>& legend) {
    GDALColorTable colours;
    CPLStringList names;
    for (const LegendEntry& entry : legend) {
        const QColor colour(entry.colour);
        const GDALColorEntry own{static_cast<short>(colour.red()), static_cast<short>(colour.green()),
                                 static_cast<short>(colour.blue()), 255};
        colours.SetColorEntry(static_cast<int>(entry.code), &own);
        while (names.size() < entry.code) {
            names.AddString("");
        }
        names.AddString(entry.name.toUtf8().constData());
    }
    GDALSetRasterColorTable(band, GDALColorTable::ToHandle(&colours));
    GDALSetRasterCategoryNames(band, names.List());
}

int CPL_STDCALL goOn(double /*done*/, const char* /*message*/, void* run) {
    return static_cast<Run*>(run)->cancelled() ? 0 : 1;
}

} // namespace

void RasterFile::checkFormat(Run& run, const char* output) {
    const QString path = run.outputs().destination(output);
    GDALDriverH driver = rasterDriver(run, output);
    const char* types = driver != nullptr ? GDALGetMetadataItem(driver, GDAL_DMD_CREATIONDATATYPES, nullptr) : "";
    // A VRT would only point at a file that is not kept.
    if (!QByteArray(types).contains("Float32") || QByteArray(GDALGetDriverShortName(driver)) == "VRT") {
        refuse(qtr("%1: a .%2 file cannot hold these values. End the name with .tif.", run.label(output),
                   QFileInfo(path).suffix()));
    }
}

RasterFile::RasterFile(Run& run, const char* output, GridSpec grid, RasterLook look)
    : mRun(run), mOutput(output), mGrid(std::move(grid)), mLook(std::move(look)),
      mTiffPath(run.outputs().staged(output)), mNoData(std::numeric_limits<double>::quiet_NaN()) {
    checkFormat(run, output);
    if (!isGeoTiff(rasterDriver(run, output))) {
        mNoData = plainNoData;
        mTiffPath += QLatin1String(".source.tif");
    }
    const QStringList bands = mLook.bands.isEmpty() ? QStringList{mLook.title} : mLook.bands;
    CPLStringList options;
    for (const char* option :
         {"TILED=YES", "COMPRESS=DEFLATE", "ZLEVEL=1", "PREDICTOR=3", "INTERLEAVE=BAND", "BIGTIFF=IF_SAFER"}) {
        options.AddString(option);
    }
    if (mGrid.cellCount() > 5e5) {
        options.SetNameValue("NUM_THREADS",
                             run.threads() > 0 ? QByteArray::number(run.threads()).constData() : "ALL_CPUS");
    }
    const auto codes = std::isnan(mNoData) ? typeForCodes(mLook.legend) : std::nullopt;
    if (codes) {
        mNoData = codes->second;
        options.SetNameValue("PREDICTOR", "1");
    }
    const GdalErrors errors;
    mDataset.reset(GDALCreate(GDALGetDriverByName("GTiff"), mTiffPath.toUtf8().constData(), mGrid.columns, mGrid.rows,
                              static_cast<int>(bands.size()),
                              codes           ? codes->first
                              : mLook.precise ? GDT_Float64
                                              : GDT_Float32,
                              options.List()));
    check(mDataset != nullptr, errors);
    GDALSetGeoTransform(mDataset.get(), mGrid.transform.data());
    GDALSetProjection(mDataset.get(), mGrid.crs.toWkt(compat::preferredWkt).toUtf8().constData());
    const auto note = [this](const char* key, const QString& text) {
        GDALSetMetadataItem(mDataset.get(), key, text.toUtf8().constData(), nullptr);
    };
    note("TIFFTAG_IMAGEDESCRIPTION", mLook.title);
    note("TIFFTAG_SOFTWARE", softwareVersions());
    note("HISTORY", provenance(run, mLook.history).join(u'\n'));
    for (int k = 0; k < bands.size(); ++k) {
        GDALRasterBandH band = GDALGetRasterBand(mDataset.get(), k + 1);
        GDALSetDescription(band, bands[k].toUtf8().constData());
        GDALSetRasterNoDataValue(band, mNoData);
        if (codes) {
            setLegend(band, mLook.legend);
        }
    }
    describeBands(mDataset, mLook, QString::fromLatin1(output).section(u'_', 1).toLower(),
                  isNetcdf(rasterDriver(run, output)));
    if (mLook.describe) {
        mLook.describe(mDataset.get());
    }
    check(true, errors);
}

RasterFile::~RasterFile() {
    if (mDataset) {
        // Closing would first fill in every tile that is missing, which takes long on a large grid.
        const GdalErrors quiet;
        GDALDataset::FromHandle(mDataset.get())->MarkSuppressOnClose();
        mDataset.reset();
    }
}

void RasterFile::check(bool succeeded, const GdalErrors& errors) const {
    mRun.checkCancelled();
    if (!succeeded || errors.any()) {
        refuse(qtr("'%1' could not be written (%2). Free some disk space, or choose another folder or format.",
                   mRun.outputs().destination(mOutput), errors.any() ? errors.first() : qtr("it is cut short")));
    }
}

void RasterFile::write(const Window& window, const std::vector<double>& values, int band) {
    if (std::cmp_not_equal(values.size(), 1LL * window.columns * window.rows)) {
        throw std::logic_error("The values do not fill the raster window.");
    }
    // The step is odd, so that it does not stay in the same few columns of a tile.
    const std::size_t step = static_cast<std::size_t>(mLook.styledBands * mGrid.cellCount() / sampledCells) | 1U;
    for (std::size_t i = 7919ULL * band % step; band < mLook.styledBands && i < values.size(); i += step) {
        mSample.push_back(values[i]);
    }
    std::vector<double> marked;
    if (!std::isnan(mNoData)) {
        // GDAL takes anything within a few units of the last place for nodata, so a true value steps aside.
        std::transform(values.begin(), values.end(), std::back_inserter(marked), [this](double value) {
            return std::isnan(value) ? mNoData : (std::abs(value / mNoData - 1) < 1e-6 ? mNoData * (1 - 1e-6) : value);
        });
    }
    const GdalErrors errors;
    GDALRasterBandH target = GDALGetRasterBand(mDataset.get(), band + 1);
    check(GDALRasterIO(target, GF_Write, window.column, window.row, window.columns, window.rows,
                       marked.empty() ? const_cast<double*>(values.data()) : marked.data(), window.columns, window.rows,
                       GDT_Float64, 0, 0) == CE_None &&
              GDALFlushRasterCache(target) == CE_None,
          errors);
}

void RasterFile::convert() {
    const QString path = mRun.outputs().staged(mOutput);
    const GdalErrors errors;
    Dataset source(GDALOpen(mTiffPath.toUtf8().constData(), GA_ReadOnly));
    check(source != nullptr, errors);
    Dataset copy(
        GDALCreateCopy(rasterDriver(mRun, mOutput), path.toUtf8().constData(), source.get(), 0, nullptr, goOn, &mRun));
    const bool whole = copy && GDALGetRasterCount(copy.get()) >= GDALGetRasterCount(source.get());
    copy.reset();
    source.reset();
    check(whole, errors);
    GDALDeleteDataset(nullptr, mTiffPath.toUtf8().constData());
    if (isNetcdf(rasterDriver(mRun, mOutput))) {
        check(completeNetcdf(path, mLook, provenance(mRun, mLook.history).join(u'\n'), softwareVersions()), errors);
    }
}

void RasterFile::finish() {
    const GdalErrors errors;
    mDataset.reset();
    check(holdsEveryTile(mTiffPath), errors);
    if (mTiffPath != mRun.outputs().staged(mOutput)) {
        convert();
    }
    Presentation presentation{mLook.title, mLook.group,
                              mLook.style ? mLook.style(mSample) : rasterStyle(mLook.ramp, mSample), mLook.history,
                              mGrid.crs};
    if (!mLook.times.empty()) {
        if (const QFileInfo file(mRun.outputs().destination(mOutput));
            playsBands || mLook.times.size() <= mostPlayedLayers) {
            presentation.layers =
                layersForBands(file.fileName(), mLook.title, mGrid.crs, presentation.style, mLook.times);
            if (QByteArray(mOutput) == "OUTPUT_MEAN") {
                mRun.say(qtr("To play the saved maps in the Temporal Controller, open '%1'.",
                             withSuffix(file.filePath(), QStringLiteral("qlr"))));
            }
        }
        presentation.style = withBandTimes(presentation.style, mLook.times);
    }
    presentLayer(mRun, mOutput, presentation);
}

} // namespace chs::plugin
