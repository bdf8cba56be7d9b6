#include "plugin/input/station_file.h"

#include "core/api/dates.h"
#include "core/api/spool.h"
#include "plugin/framework/run.h"
#include "plugin/framework/strings.h"
#include "plugin/input/netcdf_arrays.h"
#include "plugin/input/raster_band.h"

#include <qgsprocessingutils.h>

#include <QFile>

#include <cmath>

namespace chs {
namespace {

using namespace arrays;

// Of the variable's coordinates, or else of the usual names, the one in these degrees.
std::vector<double> degreesOf(const QString& file, const QString& variable, const Array& values, QChar direction) {
    const QString names = attributeOf(values, "coordinates") + " lon lat longitude latitude";
    for (const QString& name : names.split(u' ', Qt::SkipEmptyParts)) {
        const Array array = openBeside(file, variable, name);
        const QString unit = array ? QString::fromUtf8(GDALMDArrayGetUnit(array.get())).toLower() : QString();
        if (unit.startsWith(QLatin1String("degree")) && unit.section(u'_', 1).startsWith(direction)) {
            return numbersOf(array);
        }
    }
    return {};
}

// With its position among the variable's two dimensions.
std::pair<NetcdfTime, std::size_t> timeAxisOf(const QString& file, const QString& variable, const Array& values) {
    std::pair<NetcdfTime, std::size_t> found;
    std::size_t count = 0;
    GDALDimensionH* dimensions = GDALMDArrayGetDimensions(values.get(), &count);
    for (std::size_t k = 0; k < count && count == 2; ++k) {
        const Array axis(GDALDimensionGetIndexingVariable(dimensions[k]), GDALMDArrayRelease);
        if (axis && QByteArray(GDALMDArrayGetUnit(axis.get())).contains(" since ")) {
            found = {timeOf(file, variable, axis), k};
        }
    }
    GDALReleaseDimensions(dimensions, count);
    return found;
}

QByteArray cellOf(double value) {
    return std::isfinite(value) ? QByteArray::number(value, 'g', 17) : QByteArray();
}

} // namespace

std::optional<QString> stationTableOf(Run& run, const RasterName& name) {
    const GdalErrors quiet;
    const Dataset dataset = name.open();
    if (!dataset || GDALGetRasterCount(dataset.get()) != 1) {
        return std::nullopt;
    }
    const auto [file, variable] = placeOf(dataset, name.path);
    const Array values = openArray(file, variable);
    if (!values) {
        return std::nullopt;
    }
    const auto [time, along] = timeAxisOf(file, variable, values);
    const Dataset table(time.values.empty() ? nullptr : GDALMDArrayAsClassicDataset(values.get(), along, 1 - along));
    if (!table) {
        return std::nullopt;
    }
    const std::vector<double> x = degreesOf(file, variable, values, u'e');
    const std::vector<double> y = degreesOf(file, variable, values, u'n');
    if (std::ssize(x) != GDALGetRasterYSize(table.get()) || y.size() != x.size()) {
        return std::nullopt;
    }
    run.protect(file);
    QByteArray text = "lon,lat";
    for (const Stamp& stamp : cfStamps(time.values, time.units, time.calendar)) {
        text += ',' + QByteArray::fromStdString(isoName(civilOf(stamp.seconds), stamp.unit));
    }
    QFile copy(QgsProcessingUtils::generateTempFilename(QStringLiteral("stations.csv")));
    bool written = copy.open(QIODevice::WriteOnly);
    const auto times = static_cast<int>(time.values.size());
    const auto stations = static_cast<int>(x.size());
    const int atOnce = static_cast<int>(Spool::partSize / times) + 1;
    for (int first = 0; written && first < stations; first += atOnce) {
        run.checkCancelled();
        const std::vector<double> some =
            readBand(table.get(), 1, true, {0, first, times, std::min(atOnce, stations - first)});
        for (std::size_t k = 0; written && k * times < some.size(); ++k) {
            text += '\n' + cellOf(x[first + k]) + ',' + cellOf(y[first + k]);
            for (int t = 0; t < times; ++t) {
                text += ',' + cellOf(some[k * times + t]);
            }
            written = copy.write(text) == text.size();
            text.clear();
        }
    }
    if (!written || !copy.flush()) {
        refuse(qtr("Its stations could not be copied to '%1'. Free some disk space.", copy.fileName()));
    }
    return copy.fileName();
}

} // namespace chs
