#include "plugin/input/raster_source.h"

#include "plugin/compat.h"
#include "plugin/framework/run.h"
#include "plugin/framework/strings.h"
#include "plugin/input/gdal_access.h"

#include <qgsrasterblock.h>
#include <qgsrasterdataprovider.h>
#include <qgsrasterlayer.h>

#include <QRegularExpression>

#include <cpl_string.h>

#include <algorithm>
#include <cmath>

namespace chs {
namespace {

constexpr double missing = std::numeric_limits<double>::quiet_NaN();
constexpr int cellsInStrip = 1 << 20;

std::size_t cellsOf(const Window& window) {
    return static_cast<std::size_t>(window.columns) * static_cast<std::size_t>(window.rows);
}

[[noreturn]] void refuseDamaged(const QString& cause) {
    refuse(qtr("The file cannot be read, and may be truncated or damaged (%1). Copy or export it again.", cause));
}

Dataset openDataset(const QString& path, const QStringList& openOptions) {
    CPLStringList options;
    for (const QString& option : openOptions) {
        options.AddString(option.toUtf8().constData());
    }
    const GdalErrors errors;
    Dataset dataset(GDALOpenEx(path.toUtf8().constData(), GDAL_OF_RASTER | GDAL_OF_READONLY | GDAL_OF_VERBOSE_ERROR,
                               nullptr, options.List(), nullptr));
    if (!dataset) {
        refuseDamaged(errors.first());
    }
    return dataset;
}

// The files behind a dataset, through any depth of VRT.
QStringList filesOf(GDALDatasetH dataset) {
    QStringList files;
    const auto addFiles = [&files](GDALDatasetH from) {
        const CPLStringList list(GDALGetFileList(from));
        for (int i = 0; i < list.size(); ++i) {
            files.append(QString::fromUtf8(list[i]));
        }
        files.removeDuplicates();
    };
    const GdalErrors quiet;
    addFiles(dataset);
    for (int i = 1; i < files.size(); ++i) {
        if (files[i].endsWith(QLatin1String(".vrt"), Qt::CaseInsensitive)) {
            if (const Dataset inner(GDALOpen(files[i].toUtf8().constData(), GA_ReadOnly)); inner) {
                addFiles(inner.get());
            }
        }
    }
    return files;
}

std::vector<double> readRaw(GDALRasterBandH band, const Window& window) {
    std::vector<double> values(cellsOf(window));
    const GdalErrors errors;
    if (GDALRasterIO(band, GF_Read, window.column, window.row, window.columns, window.rows, values.data(),
                     window.columns, window.rows, GDT_Float64, 0, 0) != CE_None ||
        errors.any()) {
        refuseDamaged(errors.first());
    }
    return values;
}

// GDAL's own mask overlooks an alpha band of floating-point numbers, which gdalwarp writes.
std::vector<GDALRasterBandH> masksOf(GDALDatasetH dataset, GDALRasterBandH band) {
    std::vector<GDALRasterBandH> masks;
    if ((GDALGetMaskFlags(band) & (GMF_ALL_VALID | GMF_ALPHA)) == 0 && GDALGetMaskFlags(band) != GMF_NODATA) {
        masks.push_back(GDALGetMaskBand(band));
    }
    for (int k = 1; k <= GDALGetRasterCount(dataset); ++k) {
        GDALRasterBandH other = GDALGetRasterBand(dataset, k);
        if (other != band && GDALGetRasterColorInterpretation(other) == GCI_AlphaBand) {
            masks.push_back(other);
        }
    }
    return masks;
}

std::vector<double> readFile(GDALDatasetH dataset, int number, bool useNoData, const Window& window) {
    GDALRasterBandH band = GDALGetRasterBand(dataset, number);
    if (band == nullptr || GDALDataTypeIsComplex(GDALGetRasterDataType(band)) != 0) {
        refuse(qtr("Band %1 does not hold real numbers. Choose another band.", number));
    }
    std::vector<double> values = readRaw(band, window);
    int declared = 0;
    double noData = GDALGetRasterNoDataValue(band, &declared);
    noData = declared != 0 && useNoData ? noData : missing;
    // Files give single-precision nodata in as few as six digits, such as -3.40282e+38.
    const bool single = GDALGetRasterDataType(band) == GDT_Float32;
    const double slack =
        single && std::isfinite(noData) ? std::abs(noData) * (std::abs(noData) > 1e30 ? 2e-6 : 6e-8) : 0;
    const double scale = GDALGetRasterScale(band, nullptr);
    const double offset = GDALGetRasterOffset(band, nullptr);
    const char* pixelType = GDALGetMetadataItem(band, "PIXELTYPE", "IMAGE_STRUCTURE");
    const bool signedByte = pixelType != nullptr && QLatin1String(pixelType) == QLatin1String("SIGNEDBYTE");
    for (double& value : values) {
        const double raw = signedByte && value > 127 ? value - 256 : value;
        value = std::abs(raw - noData) <= slack ? missing : raw * scale + offset;
    }
    for (GDALRasterBandH mask : masksOf(dataset, band)) {
        const std::vector<double> opaque = readRaw(mask, window);
        for (std::size_t i = 0; i < values.size(); ++i) {
            values[i] = opaque[i] > 0 ? values[i] : missing;
        }
    }
    // Blocks that are read once would only crowd QGIS's own out of the cache.
    GDALFlushRasterCache(band);
    return values;
}

} // namespace

RasterSource::RasterSource(Run& run, const QgsRasterLayer& layer) {
    const QgsRasterDataProvider* provider = layer.dataProvider();
    mCells.crs = layer.crs();
    if (layer.providerType() == QLatin1String("gdal")) {
        mOpenOptions = layer.source().split(QStringLiteral("|option:"));
        mPath = mOpenOptions.takeFirst();
        describeFile(run);
    } else {
        describeProvider(run, layer);
    }
    for (int k = 1; k <= std::min(bandCount(), provider->bandCount()); ++k) {
        Band& band = mBands[static_cast<std::size_t>(k - 1)];
        band.useSourceNoData = !provider->sourceHasNoDataValue(k) || provider->useSourceNoDataValue(k);
        band.userNoData = provider->userNoDataValues(k);
    }
}

void RasterSource::describeFile(Run& run) {
    const Dataset dataset = openDataset(mPath, mOpenOptions);
    for (const QString& file : filesOf(dataset.get())) {
        run.protect(file);
    }
    if (GDALGetRasterCount(dataset.get()) == 0) {
        const char* first = GDALGetMetadataItem(dataset.get(), "SUBDATASET_1_NAME", "SUBDATASETS");
        refuse(qtr("The file holds several rasters. Add the one that you want to QGIS, or name it like %1.",
                   QString::fromUtf8(first)));
    }
    if (GDALGetGeoTransform(dataset.get(), mCells.transform.data()) != CE_None) {
        refuse(qtr("Its cells have no regular position on the ground. Georeference or warp it first."));
    }
    mCells.columns = GDALGetRasterXSize(dataset.get());
    mCells.rows = GDALGetRasterYSize(dataset.get());
    for (int k = 1; k <= GDALGetRasterCount(dataset.get()); ++k) {
        mBands.push_back({QString::fromUtf8(GDALGetDescription(GDALGetRasterBand(dataset.get(), k))), true, {}});
    }
}

void RasterSource::describeProvider(Run& run, const QgsRasterLayer& layer) {
    const QgsRasterDataProvider* provider = layer.dataProvider();
    if (provider->bandCount() < 1 || !QgsRasterBlock::typeIsNumeric(provider->dataType(1)) ||
        !(provider->capabilities() & compat::hasSize) || provider->xSize() < 1 || provider->ySize() < 1) {
        refuse(qtr("It is a picture, such as a web map, and has no cells with values. Download the data behind it."));
    }
    if (layer.providerType() == QLatin1String("virtualraster")) {
        for (const auto& input : QgsRasterDataProvider::decodeVirtualRasterProviderUri(layer.source()).rInputLayers) {
            run.protect(input.uri);
        }
    }
    const QgsRectangle extent = provider->extent();
    mCells.columns = provider->xSize();
    mCells.rows = provider->ySize();
    mCells.transform = {
        extent.xMinimum(), extent.width() / mCells.columns, 0, extent.yMaximum(), 0, -extent.height() / mCells.rows};
    for (int k = 1; k <= provider->bandCount(); ++k) {
        mBands.push_back({provider->generateBandName(k), true, {}});
    }
    mProvider.reset(provider->clone());
}

int RasterSource::band(const QString& text) const {
    static const QRegularExpression numbered(QStringLiteral("^(?:band)?\\s*([0-9]+)$"),
                                             QRegularExpression::CaseInsensitiveOption);
    const int number = text.isEmpty() ? 1 : numbered.match(text).captured(1).toInt();
    if (number >= 1 && number <= bandCount()) {
        return number;
    }
    QStringList known;
    for (int k = 1; k <= bandCount(); ++k) {
        const QString& name = mBands[static_cast<std::size_t>(k - 1)].name;
        if (name.compare(text, Qt::CaseInsensitive) == 0) {
            return k;
        }
        known.append(name.isEmpty() ? QString::number(k) : qtr("%1 (%2)", k, name));
    }
    refuse(qtr("There is no band '%1'. Its bands are: %2.", text, listed(known)));
}

std::vector<double> RasterSource::readProvider(int band, const Window& window) const {
    const Box box = mCells.part(window).native().bounds();
    QgsRasterBlockFeedback feedback;
    const std::unique_ptr<QgsRasterBlock> block(mProvider->block(
        band, QgsRectangle(box.xMin, box.yMin, box.xMax, box.yMax), window.columns, window.rows, &feedback));
    if (!block || !block->isValid() || block->isEmpty() || !feedback.errors().isEmpty()) {
        refuseDamaged(feedback.errors().join(u' '));
    }
    std::vector<double> values(cellsOf(window));
    for (std::size_t i = 0; i < values.size(); ++i) {
        // A virtual raster writes the lowest float where an input has no data, and does not declare it.
        values[i] =
            block->isNoData(i) || block->value(i) == std::numeric_limits<float>::lowest() ? missing : block->value(i);
    }
    return values;
}

std::vector<double> RasterSource::read(Run& run, int band, const Window& window, int period) const {
    period = period > 0 ? period : mCells.columns;
    const Band& settings = mBands.at(static_cast<std::size_t>(band - 1));
    const Dataset dataset = mProvider ? nullptr : openDataset(mPath, mOpenOptions);
    std::vector<double> values(cellsOf(window), missing);
    int stripRows = std::max(1, cellsInStrip / window.columns);
    stripRows = stripRows >= 32 ? (stripRows + 255) / 256 * 256 : stripRows; // Whole tiles, so that none is read twice
    for (int row = 0; row < window.rows; row += stripRows) {
        for (int column = 0; column < window.columns;) {
            run.checkCancelled();
            const int first = ((window.column + column) % period + period) % period;
            if (first >= mCells.columns) {
                column += period - first;
                continue;
            }
            const Window piece{first, window.row + row,
                               std::min(window.columns - column, std::min(period, mCells.columns) - first),
                               std::min(stripRows, window.rows - row)};
            const std::vector<double> strip =
                mProvider ? readProvider(band, piece) : readFile(dataset.get(), band, settings.useSourceNoData, piece);
            for (std::ptrdiff_t j = 0; j < piece.rows; ++j) {
                std::copy_n(strip.begin() + j * piece.columns, piece.columns,
                            values.begin() + (row + j) * window.columns + column);
            }
            column += piece.columns;
        }
        run.progress(1.0 * (row + stripRows) / window.rows);
    }
    for (double& value : values) {
        if (!std::isfinite(value) ||
            (!settings.userNoData.isEmpty() && QgsRasterRange::contains(value, settings.userNoData))) {
            value = missing;
        }
    }
    return values;
}

} // namespace chs
