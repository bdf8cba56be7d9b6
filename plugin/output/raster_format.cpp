#include "plugin/output/raster_format.h"

#include "plugin/framework/run.h"
#include "plugin/framework/strings.h"
#include "plugin/input/gdal_access.h"
#include "plugin/output/outputs.h"

#include <qgsrasterfilewriter.h>

#include <QFileInfo>

#include <cmath>

namespace chs::plugin {
namespace {

constexpr int columns = 4;
constexpr int rows = 3;

double trialValue(int band, int cell) {
    return cell == 1 ? plainNoData : band + (cell - 5) / 7.0;
}

Dataset trialRaster(GridSpec cells, int bands, bool precise) {
    Dataset raster(
        GDALCreate(GDALGetDriverByName("MEM"), "", columns, rows, bands, precise ? GDT_Float64 : GDT_Float32, nullptr));
    GDALSetGeoTransform(raster.get(), cells.transform.data());
    GDALSetProjection(raster.get(), cells.crs.toWkt(compat::preferredWkt).toUtf8().constData());
    for (int k = 1; k <= bands; ++k) {
        std::vector<double> values;
        while (std::ssize(values) < columns * rows) {
            values.push_back(trialValue(k, static_cast<int>(values.size())));
        }
        GDALRasterBandH band = GDALGetRasterBand(raster.get(), k);
        GDALSetRasterNoDataValue(band, plainNoData);
        if (GDALRasterIO(band, GF_Write, 0, 0, columns, rows, values.data(), columns, rows, GDT_Float64, 0, 0) !=
            CE_None) {
            throw std::bad_alloc();
        }
    }
    return raster;
}

// What the copy has lost, or nothing. A format may store the rows in another order.
QString lossIn(const Dataset& copy, const GridSpec& cells, int bands, bool precise) {
    if (GDALGetRasterCount(copy.get()) < bands) {
        return qtr("it does not take %1 bands", bands);
    }
    std::array<double, 6> transform{};
    std::array<double, 6> inverse{};
    if (GDALGetGeoTransform(copy.get(), transform.data()) != CE_None ||
        GDALInvGeoTransform(transform.data(), inverse.data()) == 0) {
        return qtr("it does not keep the place of the cells");
    }
    GDALRasterBandH band = GDALGetRasterBand(copy.get(), bands);
    for (int cell = 0; cell < columns * rows; ++cell) {
        const int row = cell / columns;
        const Point centre = cells.native().at(cell % columns + 0.5, row + 0.5);
        Point at;
        GDALApplyGeoTransform(inverse.data(), centre.x, centre.y, &at.x, &at.y);
        double value = 0;
        if (!(std::hypot(std::remainder(at.x - 0.5, 1), std::remainder(at.y - 0.5, 1)) < 0.01) ||
            std::abs(at.x) + std::abs(at.y) > columns + rows ||
            GDALRasterIO(band, GF_Read, static_cast<int>(at.x), static_cast<int>(at.y), 1, 1, &value, 1, 1, GDT_Float64,
                         0, 0) != CE_None) {
            return qtr("it does not keep the place of the cells");
        }
        if (const double wanted = trialValue(bands, cell); wanted == plainNoData) {
            const auto noData = static_cast<float>(GDALGetRasterNoDataValue(band, nullptr));
            if (!std::isnan(value) && static_cast<float>(value) != noData) {
                return qtr("it turns cells without data into values");
            }
        } else if (!(std::abs(value - wanted) < (precise ? 1e-12 : 1e-6) * (1 + bands))) {
            return precise ? qtr("it does not keep double precision") : qtr("it rounds the values");
        }
    }
    return {};
}

} // namespace

GDALDriverH rasterDriver(Run& run, const char* output) {
    QString name = run.outputs().format(output);
    if (name.isEmpty()) {
        const QString suffix = QFileInfo(run.outputs().destination(output)).suffix().toLower();
        name = suffix == u"tif" || suffix == u"tiff" ? QStringLiteral("GTiff")
                                                     : QgsRasterFileWriter::driverForExtension(suffix);
    }
    return GDALGetDriverByName(name.toUtf8().constData());
}

bool isGeoTiff(GDALDriverH driver) {
    return driver == GDALGetDriverByName("GTiff");
}

bool isNetcdf(GDALDriverH driver) {
    return driver == GDALGetDriverByName("netCDF");
}

void rehearseRaster(Run& run, const char* output, const GridSpec& grid, int bands, bool precise) {
    GDALDriverH driver = rasterDriver(run, output);
    if (isGeoTiff(driver)) {
        return;
    }
    const QString destination = run.outputs().destination(output);
    const GridSpec cells = grid.part({0, 0, columns, rows});
    const Staging trial(destination);
    const GdalErrors errors;
    const Dataset source = trialRaster(cells, bands, precise);
    Dataset copy(GDALCreateCopy(driver, trial.path().toUtf8().constData(), source.get(), 0, nullptr, nullptr, nullptr));
    copy.reset();
    copy = errors.any() ? nullptr : openAs(GDAL_OF_RASTER, trial.path());
    const QString loss = copy ? lossIn(copy, cells, bands, precise)
                              : (errors.any() ? errors.first() : qtr("no file of that name comes out"));
    if (!loss.isEmpty()) {
        refuse(qtr("%1: a .%2 file cannot hold this raster (%3). End the name with .tif.", run.label(output),
                   QFileInfo(destination).suffix(), QString(loss).replace(trial.path(), destination)));
    }
    if (GDALGetSpatialRef(copy.get()) == nullptr) {
        run.warn(qtr("'%1' will not record its CRS, %2. A .tif file does.", destination, crsName(grid.crs)));
    }
    copy.reset();
    run.outputs().checkCompanions(output, trial.files());
}

} // namespace chs::plugin
