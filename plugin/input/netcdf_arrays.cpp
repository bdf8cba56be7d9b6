#include "plugin/input/netcdf_arrays.h"

#include <QRegularExpression>

#include <cpl_string.h>

#include <array>

namespace chs::plugin::arrays {
namespace {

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

} // namespace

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

Array openArray(const QString& file, const QString& variable) {
    const Owned<GDALGroupH> root = openRoot(file);
    return {root ? GDALGroupOpenMDArrayFromFullname(root.get(), variable.toUtf8().constData(), nullptr) : nullptr,
            GDALMDArrayRelease};
}

Array openBeside(const QString& file, const QString& variable, const QString& name) {
    return name.isEmpty() ? Array(nullptr, GDALMDArrayRelease)
                          : openArray(file, variable.section(u'/', 0, -2) + u'/' + name);
}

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

QStringList climatologyBoundsIn(const QString& file) {
    const Owned<GDALGroupH> root = openRoot(file);
    QStringList bounds;
    for (const QString& name : root ? takeList(GDALGroupGetMDArrayNames(root.get(), nullptr)) : QStringList()) {
        const Array array(GDALGroupOpenMDArray(root.get(), name.toUtf8().constData(), nullptr), GDALMDArrayRelease);
        bounds.append(array ? attributeOf(array, "climatology") : QString());
    }
    return bounds;
}

std::vector<Dimension> dimensionsOf(const Array& array) {
    std::size_t count = 0;
    GDALDimensionH* handles = GDALMDArrayGetDimensions(array.get(), &count);
    std::vector<Dimension> dimensions;
    for (std::size_t k = 0; k < count; ++k) {
        dimensions.push_back({QString::fromUtf8(GDALDimensionGetName(handles[k])),
                              static_cast<std::size_t>(GDALDimensionGetSize(handles[k]))});
    }
    GDALReleaseDimensions(handles, count);
    return dimensions;
}

QString nameOf(const Array& array) {
    return QString::fromUtf8(GDALMDArrayGetName(array.get()));
}

QString unitOf(const Array& array) {
    return QString::fromUtf8(GDALMDArrayGetUnit(array.get())).trimmed();
}

std::vector<double> storedNumbersOf(const Array& array, std::size_t most) {
    const Owned<GDALExtendedDataTypeH> own(GDALMDArrayGetDataType(array.get()), GDALExtendedDataTypeRelease);
    const GUInt64 count = GDALMDArrayGetTotalElementsCount(array.get());
    if (GDALExtendedDataTypeGetClass(own.get()) != GEDTC_NUMERIC || count == 0 || count > most) {
        return {};
    }
    std::vector<std::size_t> counts;
    std::ranges::transform(dimensionsOf(array), std::back_inserter(counts), &Dimension::size);
    // A scalar has no dimensions, but GDAL takes no null pointers.
    counts.push_back(1);
    const std::vector<GUInt64> start(counts.size());
    std::vector<double> numbers(count);
    const Owned<GDALExtendedDataTypeH> type(GDALExtendedDataTypeCreate(GDT_Float64), GDALExtendedDataTypeRelease);
    const bool read = GDALMDArrayRead(array.get(), start.data(), counts.data(), nullptr, nullptr, type.get(),
                                      numbers.data(), nullptr, 0) != 0;
    return read ? numbers : std::vector<double>();
}

std::vector<double> numbersOf(const Array& axis) {
    constexpr std::size_t longestAxis = 10000000;
    if (!axis) {
        return {};
    }
    std::vector<double> numbers = storedNumbersOf(axis, longestAxis);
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

} // namespace chs::plugin::arrays
