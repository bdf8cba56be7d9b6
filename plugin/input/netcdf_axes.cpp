#include "plugin/input/netcdf_axes.h"

#include <QRegularExpression>

#include <cpl_string.h>

#include <cmath>

namespace chs {
namespace {

template <typename Handle> using Owned = std::unique_ptr<std::remove_pointer_t<Handle>, void (*)(Handle)>;
using Array = Owned<GDALMDArrayH>;

Owned<GDALGroupH> openRoot(const QString& file) {
    const std::array<const char*, 3> drivers{"netCDF", "HDF4", nullptr};
    // Only with this prefix does the netCDF driver read an HDF5 file, whose own driver overlooks scales and offsets.
    for (const QString& name : {file, QStringLiteral("NETCDF:\"%1\"").arg(file)}) {
        if (const Dataset dataset(
                GDALOpenEx(name.toUtf8().constData(), GDAL_OF_MULTIDIM_RASTER, drivers.data(), nullptr, nullptr));
            dataset) {
            return {GDALDatasetGetRootGroup(dataset.get()), GDALGroupRelease};
        }
    }
    return {nullptr, GDALGroupRelease};
}

// The array keeps its file open.
Array openArray(const QString& file, const QString& variable) {
    const Owned<GDALGroupH> root = openRoot(file);
    return {root ? GDALGroupOpenMDArrayFromFullname(root.get(), variable.toUtf8().constData(), nullptr) : nullptr,
            GDALMDArrayRelease};
}

Array openBeside(const QString& file, const QString& variable, const QString& name) {
    return openArray(file, variable.section(u'/', 0, -2) + u'/' + name);
}

// The full name of the array with rows and columns, in a file that has no other.
QString onlyArrayOf(GDALGroupH group) {
    for (const QString& name : takeList(GDALGroupGetMDArrayNames(group, nullptr))) {
        const Array array(GDALGroupOpenMDArray(group, name.toUtf8().constData(), nullptr), GDALMDArrayRelease);
        if (array && GDALMDArrayGetDimensionCount(array.get()) > 1) {
            return QString::fromUtf8(GDALMDArrayGetFullName(array.get()));
        }
    }
    for (const QString& name : takeList(GDALGroupGetGroupNames(group, nullptr))) {
        const Owned<GDALGroupH> inner(GDALGroupOpenGroup(group, name.toUtf8().constData(), nullptr), GDALGroupRelease);
        if (QString found = inner ? onlyArrayOf(inner.get()) : QString(); !found.isEmpty()) {
            return found;
        }
    }
    return {};
}

// HDF4 names a plain array by its number, and only the file's list of rasters gives its own name.
QString hdf4ArrayOf(const QString& file, const QString& number) {
    const Dataset whole = openAs(GDAL_OF_RASTER, file);
    const QStringList items =
        whole ? takeList(CSLDuplicate(GDALGetMetadata(whole.get(), "SUBDATASETS"))) : QStringList();
    for (int k = 0; k + 1 < items.size(); k += 2) {
        if (items[k].contains(QLatin1String("=HDF4_SDS:")) && items[k].endsWith(u':' + number)) {
            return "/scientific_datasets/" + items[k + 1].section(u' ', 1).section(QLatin1String(" ("), 0, -2);
        }
    }
    return {};
}

// The file and the variable, from the name that opened the dataset. The variable is empty if it is unknown.
std::pair<QString, QString> placeOf(const Dataset& dataset, const QString& name) {
    static const QRegularExpression parts(QStringLiteral(R"re(\A(NETCDF|HDF5|HDF4_SDS:\w+):"?(.+?)"?:/*([^:"]+)\z)re"),
                                          QRegularExpression::CaseInsensitiveOption);
    if (const QRegularExpressionMatch match = parts.match(name); match.hasMatch()) {
        const bool numbered = match.captured(1).contains(u':');
        return {match.captured(2),
                numbered ? hdf4ArrayOf(match.captured(2), match.captured(3)) : u'/' + match.captured(3)};
    }
    if (const char* only = GDALGetMetadataItem(GDALGetRasterBand(dataset.get(), 1), "NETCDF_VARNAME", nullptr)) {
        return {name, u'/' + QString::fromUtf8(only)};
    }
    const Owned<GDALGroupH> root = openRoot(name);
    return {name, root ? onlyArrayOf(root.get()) : QString()};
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

NetcdfTime timeOf(const NetcdfAxes& axes, const Array& axis) {
    const QString name = attributeOf(axis, "bounds");
    const Array bounds =
        name.isEmpty() ? Array(nullptr, GDALMDArrayRelease) : openBeside(axes.file, axes.variable, name);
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
            axes.time = timeOf(axes, axis);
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
