#include "plugin/input/netcdf_axes.h"

#include "plugin/input/netcdf_arrays.h"

#include <QRegularExpression>

#include <cmath>

namespace chs {
namespace {

using namespace arrays;

std::optional<double> evenStep(const std::vector<double>& centres) {
    const double step = (centres.back() - centres.front()) / static_cast<double>(centres.size() - 1);
    for (std::size_t i = 0; i < centres.size(); ++i) {
        if (!(std::abs(centres[i] - centres.front() - static_cast<double>(i) * step) < 0.01 * std::abs(step))) {
            return std::nullopt;
        }
    }
    return step;
}

} // namespace

std::optional<NetcdfAxes> NetcdfAxes::of(const Dataset& dataset, const QString& name) {
    if (!QStringList{"netCDF", "HDF5Image", "HDF4Image"}.contains(driverOf(dataset))) {
        return std::nullopt;
    }
    const GdalErrors quiet;
    NetcdfAxes axes;
    std::tie(axes.file, axes.variable) = placeOf(dataset, name);
    const Array array =
        axes.variable.isEmpty() ? Array(nullptr, GDALMDArrayRelease) : openArray(axes.file, axes.variable);
    if (!array) {
        return std::nullopt;
    }
    static const QRegularExpression east(QStringLiteral(R"(\Adegrees?_?e(ast)?\s|\s(lon|longitude)\z)"));
    static const QRegularExpression north(QStringLiteral(R"(\Adegrees?_?n(orth)?\s|\s(lat|latitude)\z)"));
    std::size_t count = 0;
    GDALDimensionH* dimensions = GDALMDArrayGetDimensions(array.get(), &count);
    int angular = 0;
    for (std::size_t k = 0; k < count; ++k) {
        Array axis(GDALDimensionGetIndexingVariable(dimensions[k]), GDALMDArrayRelease);
        if (!axis && driverOf(dataset) == u"HDF4Image") {
            axis = openBeside(axes.file, axes.variable, QString::fromUtf8(GDALDimensionGetName(dimensions[k])));
        }
        if (!axis) {
            continue;
        }
        const QString own = QString::fromUtf8(GDALDimensionGetName(dimensions[k])).toLower();
        const QString label = QString::fromUtf8(GDALMDArrayGetUnit(axis.get())).toLower() + u' ' + own;
        const QByteArray type(GDALDimensionGetType(dimensions[k]));
        angular += label.contains(east) || label.contains(north) ? 1 : 0;
        if (label.contains(east) || type == GDAL_DIM_TYPE_HORIZONTAL_X || own == u"x") {
            axes.xDimension = k;
            axes.x = numbersOf(axis);
        } else if (label.contains(north) || type == GDAL_DIM_TYPE_HORIZONTAL_Y || own == u"y") {
            axes.yDimension = k;
            axes.y = numbersOf(axis);
        } else if (label.contains(QLatin1String(" since ")) && axes.time.values.size() < 2) {
            axes.time = timeOf(axes.file, axes.variable, axis);
        }
    }
    GDALReleaseDimensions(dimensions, count);
    axes.degrees = angular == 2;
    axes.usual = axes.xDimension + 1 == count && axes.yDimension + 2 == count;
    // A region across the cut of its longitudes may go on from 359 to 0.
    for (std::size_t i = 1; axes.degrees && i < axes.x.size(); ++i) {
        axes.x[i] -= 360 * std::round((axes.x[i] - axes.x[i - 1]) / 360);
    }
    return axes.x.size() > 1 && axes.y.size() > 1 ? std::optional(axes) : std::nullopt;
}

Dataset NetcdfAxes::open() const {
    const Array array = openArray(file, variable);
    return Dataset(array ? GDALMDArrayAsClassicDataset(array.get(), xDimension, yDimension) : nullptr);
}

std::optional<std::array<double, 6>> NetcdfAxes::transform() const {
    const std::optional<double> across = evenStep(x);
    const std::optional<double> down = evenStep(y);
    if (!across || !down) {
        return std::nullopt;
    }
    return std::array<double, 6>{x.front() - *across / 2, *across, 0, y.front() - *down / 2, 0, *down};
}

} // namespace chs
