#include "plugin/input/raster_source.h"

#include "plugin/compat.h"
#include "plugin/framework/run.h"
#include "plugin/framework/strings.h"
#include "plugin/input/cell_corners.h"

#include <qgsogrutils.h>
#include <qgsrasterblock.h>
#include <qgsrasterdataprovider.h>
#include <qgsrasterlayer.h>
#include <qgsrasterrenderer.h>

#include <QRegularExpression>

#include <cpl_string.h>

#include <algorithm>
#include <cmath>

namespace chs::plugin {
namespace {

constexpr double missing = std::numeric_limits<double>::quiet_NaN();
constexpr int cellsInStrip = 1 << 20;

template <typename Source> Dataset opened(const Source& source) {
    const GdalErrors errors;
    Dataset dataset = source.open();
    if (!dataset) {
        refuseDamaged(errors.first());
    }
    return dataset;
}

QMap<QString, QString> metadataOf(const Dataset& dataset, const char* domain) {
    QMap<QString, QString> items;
    for (const QString& item : takeList(CSLDuplicate(GDALGetMetadata(dataset.get(), domain)))) {
        items.insert(item.section(u'=', 0, 0), item.section(u'=', 1));
    }
    return items;
}

// The files behind a dataset, through any depth of VRT.
QStringList filesOf(GDALDatasetH dataset) {
    QStringList files;
    const auto addFiles = [&files](GDALDatasetH from) {
        files += takeList(GDALGetFileList(from));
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

// Of a file that lists its rasters. Refuses one with several.
QString onlyRasterIn(const Dataset& dataset, const QString& path) {
    const GdalErrors quiet;
    const QMap<QString, QString> parts = metadataOf(dataset, "SUBDATASETS");
    const QStringList bounds = driverOf(dataset) == u"netCDF" ? arrays::climatologyBoundsIn(path) : QStringList();
    QStringList names;
    for (int k = 1; k <= parts.size() / 2; ++k) {
        if (const QString name = parts.value(QStringLiteral("SUBDATASET_%1_NAME").arg(k));
            !bounds.contains(name.section(u':', -1))) {
            names.append(name);
        }
    }
    if (names.size() != 1 || bounds.isEmpty()) {
        refuse(qtr("The file holds several rasters. Add the one that you want to QGIS, or give one of these in place "
                   "of the path: %1",
                   listed(names, 30)));
    }
    return names.first();
}

// GDAL keeps the attributes of a netCDF variable in these items when it copies it to another format.
Quantity quantityOf(const Dataset& dataset, GDALRasterBandH band) {
    const auto item = [](GDALMajorObjectH object, const char* key) {
        return QString::fromUtf8(GDALGetMetadataItem(object, key, nullptr));
    };
    const QString units = QString::fromUtf8(GDALGetRasterUnitType(band));
    // GDAL turns the kelvins of GRIB into degrees Celsius, and calls those C, which CF would take for coulombs.
    const QString grib = item(band, "GRIB_UNIT").remove(u'[').remove(u']');
    return {!units.isEmpty() ? units
            : grib == u"C"   ? QStringLiteral("degC")
            : grib == u"-"   ? QString()
                             : grib,
            item(band, "standard_name"), timeMethodIn(item(band, "cell_methods"), {}),
            item(dataset.get(), "time#calendar")};
}

} // namespace

RasterSource::RasterSource(Run& run, const QgsRasterLayer& layer) {
    const QgsRasterDataProvider* provider = layer.dataProvider();
    mCells.crs = layer.crs();
    if (layer.providerType() == QLatin1String("gdal")) {
        mName = RasterName::fromSource(provider->dataSourceUri(true));
        describeFile(run);
    } else {
        describeProvider(run, layer);
    }
    for (int k = 1; k <= std::min(bandCount(), provider->bandCount()); ++k) {
        Band& band = mBands[static_cast<std::size_t>(k - 1)];
        band.useSourceNoData = !provider->sourceHasNoDataValue(k) || provider->useSourceNoDataValue(k);
        band.userNoData = provider->userNoDataValues(k);
    }
    hideTransparent(run, layer);
}

RasterSource::RasterSource(Run& run, RasterName name) : mName(std::move(name)) {
    describeFile(run);
}

// The Transparency tab gives its one nodata value to the provider, but its table of ranges to the renderer.
void RasterSource::hideTransparent(Run& run, const QgsRasterLayer& layer) {
    const QgsRasterRenderer* renderer = layer.renderer();
    if (renderer == nullptr || renderer->rasterTransparency() == nullptr || renderer->usesBands().size() != 1) {
        return;
    }
    const int band = renderer->usesBands().constFirst();
    QStringList hidden;
    for (const auto& row : renderer->rasterTransparency()->transparentSingleValuePixelList()) {
        if (const std::optional<QgsRasterRange> range = compat::hiddenRange(row);
            range && band >= 1 && band <= bandCount() && !std::isnan(row.min) && !std::isnan(row.max)) {
            mBands[static_cast<std::size_t>(band - 1)].userNoData.append(*range);
            hidden.append(row.min == row.max ? qtr("%1", row.min) : qtr("%1 to %2", row.min, row.max));
        }
    }
    if (!hidden.isEmpty()) {
        run.say(
            qtr("The Transparency tab of '%1' hides %2, so those cells have no data.", layer.name(), listed(hidden)));
    }
}

Dataset RasterSource::open() const {
    return mAxes ? opened(*mAxes) : opened(mName);
}

void RasterSource::describeFile(Run& run) {
    Dataset dataset = open();
    for (const QString& file : filesOf(dataset.get())) {
        run.protect(file);
    }
    if (GDALGetRasterCount(dataset.get()) == 0) {
        mName.path = onlyRasterIn(dataset, mName.path);
        dataset = open();
    }
    mCf = CfVariable::of(dataset, mName.path);
    if (mCf && mCf->missing.rangeUnpacked && driverOf(dataset) == u"netCDF") {
        mName.options.append(QStringLiteral("HONOUR_VALID_RANGE=NO"));
    }
    placeCells(run, dataset);
    if (mAxes) {
        dataset = open();
    }
    mCells.columns = GDALGetRasterXSize(dataset.get());
    mCells.rows = GDALGetRasterYSize(dataset.get());
    for (int k = 1; k <= GDALGetRasterCount(dataset.get()); ++k) {
        GDALRasterBandH band = GDALGetRasterBand(dataset.get(), k);
        mBands.push_back({QString::fromUtf8(GDALGetDescription(band)),
                          true,
                          {},
                          scalingOf(band),
                          mCf ? mCf->missing : DeclaredMissing::of(dataset, k),
                          mCf ? mCf->quantity : quantityOf(dataset, band)});
    }
}

void RasterSource::placeCells(Run& run, const Dataset& dataset) {
    const GdalErrors quiet;
    const QgsCoordinateReferenceSystem wgs84(QStringLiteral("EPSG:4326"));
    if (!mCells.crs.isValid()) {
        mCells.crs = QgsOgrUtils::OGRSpatialReferenceToCrs(GDALGetSpatialRef(dataset.get()));
    }
    mRegular = GDALGetGeoTransform(dataset.get(), mCells.transform.data()) == CE_None;
    const std::optional<NetcdfAxes> axes = mCf ? NetcdfAxes::of(dataset, *mCf) : std::nullopt;
    if (axes && axes->degrees && !mCells.crs.isValid()) {
        mCells.crs = wgs84;
        mAssumesCrs = true;
    }
    // A CRS that the user has assigned stays.
    if (axes && !axes->mendedCrs.isEmpty() &&
        mCells.crs == QgsOgrUtils::OGRSpatialReferenceToCrs(GDALGetSpatialRef(dataset.get()))) {
        mCells.crs = QgsCoordinateReferenceSystem::fromWkt(axes->mendedCrs);
        run.say(qtr("'%1' gives its false easting and northing in kilometres, like its axes. QGIS takes them for "
                    "metres and draws it out of place, but they are read as kilometres here.",
                    axes->file));
    }
    const QMap<QString, QString> geolocation = metadataOf(dataset, "GEOLOCATION");
    // Axes without a CRS may only count the cells.
    const bool located =
        geolocation.contains(QStringLiteral("X_DATASET")) && (!mCells.crs.isValid() || (!mRegular && !axes));
    if (located) {
        mGeolocation = geolocation;
        mRegular = false;
        const auto crs = QgsCoordinateReferenceSystem::fromWkt(geolocation.value(QStringLiteral("SRS")));
        mCells.crs = crs.isValid() ? crs : wgs84;
    } else if (axes && (!mRegular || !axes->usual || !axes->transform())) {
        // GDAL gives a geotransform even for latitudes whose steps differ by a tenth of a degree.
        mAxes = axes;
        mRegular = axes->transform().has_value();
        mCells.transform = axes->transform().value_or(mCells.transform);
    } else if (!mRegular) {
        refuse(qtr("Its cells have no position on the ground. Georeference or warp it first."));
    }
}

std::vector<Point> RasterSource::corners() const {
    if (mAxes) {
        return cornersOfAxes(mAxes->x, mAxes->y, mAxes->xEdges, mAxes->yEdges);
    }
    const auto centres = [this](const QString& axis) {
        const Dataset array = opened(RasterName{mGeolocation.value(axis + "_DATASET"), {}});
        const Window all{0, 0, GDALGetRasterXSize(array.get()), GDALGetRasterYSize(array.get())};
        return readBand(array.get(), mGeolocation.value(axis + "_BAND", QStringLiteral("1")).toInt(), true, all);
    };
    const std::vector<double> x = centres(QStringLiteral("X"));
    const std::vector<double> y = centres(QStringLiteral("Y"));
    // Positions for every fourth of 16 x 16 cells are as many as the values of an axis.
    const auto everyCell = [this](const char* step) { return mGeolocation.value(step, "1").toDouble() == 1; };
    const bool plain =
        std::min(mCells.columns, mCells.rows) > 1 && everyCell("PIXEL_STEP") && everyCell("LINE_STEP") &&
        !CPLTestBool(mGeolocation.value(QStringLiteral("SWAP_XY"), QStringLiteral("NO")).toLatin1().constData());
    if (plain && std::ssize(x) == mCells.columns && std::ssize(y) == mCells.rows) {
        return cornersOfAxes(x, y);
    }
    if (!plain || x.size() != cellsOf({0, 0, mCells.columns, mCells.rows}) || y.size() != x.size()) {
        refuse(qtr("It does not give a position for each of its cells. Warp it first, with gdalwarp -geoloc."));
    }
    return cornersOfCentres(x, y, mCells.columns, isAngular(mCells.crs));
}

std::optional<Scaling> RasterSource::scaling(int band) const {
    return mBands.at(static_cast<std::size_t>(band - 1)).scaling;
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

BandTimes RasterSource::times(const QString& variable, DateOrder order, bool dated) const {
    if (mProvider || (!dated && variable.isEmpty())) {
        BandTimes all;
        while (std::ssize(all.bands) < bandCount()) {
            all.bands.push_back(static_cast<int>(all.bands.size()) + 1);
        }
        std::erase_if(all.bands, [this](int band) { return mCf && !mCf->releases.isFirst(band); });
        return all;
    }
    return BandTimes::of(open(), mCf, variable, order);
}

// The gaps of a first release are filled from the later ones.
std::vector<double> RasterSource::readFile(const Dataset& dataset, int band, const Window& window) const {
    const Band& settings = mBands.at(static_cast<std::size_t>(band - 1));
    const auto read = [&](int number) {
        return readBand(dataset.get(), number, settings.useSourceNoData, window, settings.missing);
    };
    std::vector<double> values = read(band);
    for (int k = 1; mCf && mCf->releases.isFirst(band) && k < mCf->releases.count; ++k) {
        std::ranges::transform(values, read(band + k * mCf->releases.stride), values.begin(),
                               [](double own, double later) { return std::isnan(own) ? later : own; });
    }
    return values;
}

std::vector<double> RasterSource::read(Run& run, int band, const Window& window, int period) const {
    std::vector<double> values(cellsOf(window), missing);
    readFrom(run, mProvider ? nullptr : open(), band, window, period, values);
    return values;
}

LongArray<double> RasterSource::readLong(Run& run, int band, const Window& window, int period) const {
    LongArray<double> values(cellsOf(window), missing);
    readFrom(run, mProvider ? nullptr : open(), band, window, period, values);
    return values;
}

std::vector<double> RasterSource::read(Run& run, const std::vector<int>& bands, const Window& window,
                                       int period) const {
    if (bands.size() == 1) {
        return read(run, bands.front(), window, period);
    }
    const Dataset dataset = mProvider ? nullptr : open();
    std::vector<double> values(bands.size() * cellsOf(window), missing);
    for (std::size_t k = 0; k < bands.size(); ++k) {
        const Stage stage(run, Step{k, bands.size()});
        readFrom(run, dataset, bands[k], window, period,
                 std::span(values).subspan(k * cellsOf(window), cellsOf(window)));
    }
    return values;
}

void RasterSource::readFrom(Run& run, const Dataset& dataset, int band, const Window& window, int period,
                            std::span<double> values) const {
    period = period > 0 ? period : mCells.columns;
    const Band& settings = mBands.at(static_cast<std::size_t>(band - 1));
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
            const std::vector<double> strip = mProvider ? readProvider(band, piece) : readFile(dataset, band, piece);
            for (std::ptrdiff_t j = 0; j < piece.rows; ++j) {
                std::copy_n(strip.begin() + j * piece.columns, piece.columns,
                            values.begin() + (row + j) * window.columns + column);
            }
            column += piece.columns;
        }
        run.progress(1.0 * (row + stripRows) / window.rows);
    }
    for (double& value : values) {
        // The user saw, and may have picked, the value in single precision.
        if (!std::isfinite(value) ||
            (!settings.userNoData.isEmpty() &&
             (QgsRasterRange::contains(value, settings.userNoData) ||
              (settings.scaling && QgsRasterRange::contains(static_cast<float>(value), settings.userNoData))))) {
            value = missing;
        }
    }
}

} // namespace chs::plugin
