#include "plugin/input/netcdf_axes.h"

#include <QRegularExpression>

#include <cmath>

namespace chs {
namespace {

template <typename Handle> using Owned = std::unique_ptr<std::remove_pointer_t<Handle>, void (*)(Handle)>;
using Array = Owned<GDALMDArrayH>;

// The array keeps its file open. That driver also reads HDF5 files that follow the same conventions.
Array openArray(const QString& file, const QString& variable) {
    const std::array<const char*, 2> drivers{"netCDF", nullptr};
    const Dataset dataset(
        GDALOpenEx(file.toUtf8().constData(), GDAL_OF_MULTIDIM_RASTER, drivers.data(), nullptr, nullptr));
    const Owned<GDALGroupH> root(dataset ? GDALDatasetGetRootGroup(dataset.get()) : nullptr, GDALGroupRelease);
    return {root ? GDALGroupOpenMDArrayFromFullname(root.get(), variable.toUtf8().constData(), nullptr) : nullptr,
            GDALMDArrayRelease};
}

// With `pairs`, of an array that has two columns.
std::vector<double> numbersOf(const Array& axis, bool pairs = false) {
    const std::size_t count = GDALMDArrayGetTotalElementsCount(axis.get());
    if (GDALMDArrayGetDimensionCount(axis.get()) != (pairs ? 2 : 1) || count > 10000000) {
        return {};
    }
    std::vector<double> numbers(count);
    const std::array<GUInt64, 2> start{};
    const std::array<std::size_t, 2> counts{pairs ? count / 2 : count, 2};
    const Owned<GDALExtendedDataTypeH> type(GDALExtendedDataTypeCreate(GDT_Float64), GDALExtendedDataTypeRelease);
    if (GDALMDArrayRead(axis.get(), start.data(), counts.data(), nullptr, nullptr, type.get(), numbers.data(), nullptr,
                        0) == 0) {
        return {};
    }
    int scaled = 0;
    const double scale = GDALMDArrayGetScale(axis.get(), &scaled);
    for (double& number : numbers) {
        number = number * (scaled != 0 ? scale : 1) + GDALMDArrayGetOffset(axis.get(), nullptr);
    }
    return numbers;
}

QString attributeOf(const Array& array, const char* name) {
    const Owned<GDALAttributeH> attribute(GDALMDArrayGetAttribute(array.get(), name), GDALAttributeRelease);
    return QString::fromUtf8(attribute ? GDALAttributeReadAsString(attribute.get()) : "");
}

NetcdfTime timeOf(const QString& file, const Array& axis) {
    const QString name = attributeOf(axis, "bounds");
    const Array bounds = name.isEmpty() ? Array(nullptr, GDALMDArrayRelease) : openArray(file, u'/' + name);
    return {numbersOf(axis), bounds ? numbersOf(bounds, true) : std::vector<double>(),
            QString::fromUtf8(GDALMDArrayGetUnit(axis.get())), attributeOf(axis, "calendar")};
}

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
    if (!QStringList{"netCDF", "HDF5Image"}.contains(driverOf(dataset))) {
        return std::nullopt;
    }
    static const QRegularExpression parts(QStringLiteral(R"re(\A(?:NETCDF|HDF5):"?(.+?)"?:/*([^:"]+)\z)re"),
                                          QRegularExpression::CaseInsensitiveOption);
    const QRegularExpressionMatch match = parts.match(name);
    const char* only = GDALGetMetadataItem(GDALGetRasterBand(dataset.get(), 1), "NETCDF_VARNAME", nullptr);
    NetcdfAxes axes;
    axes.file = match.hasMatch() ? match.captured(1) : name;
    axes.variable = u'/' + (match.hasMatch() ? match.captured(2) : QString::fromUtf8(only));
    const GdalErrors quiet;
    const Array array = openArray(axes.file, axes.variable);
    if (!array) {
        return std::nullopt;
    }
    static const QRegularExpression east(QStringLiteral(R"(\Adegrees?_?e(ast)?\s|\s(lon|longitude)\z)"));
    static const QRegularExpression north(QStringLiteral(R"(\Adegrees?_?n(orth)?\s|\s(lat|latitude)\z)"));
    std::size_t count = 0;
    GDALDimensionH* dimensions = GDALMDArrayGetDimensions(array.get(), &count);
    int angular = 0;
    for (std::size_t k = 0; k < count; ++k) {
        const Array axis(GDALDimensionGetIndexingVariable(dimensions[k]), GDALMDArrayRelease);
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
            axes.time = timeOf(axes.file, axis);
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
