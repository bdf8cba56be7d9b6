// The variables of a netCDF or HDF file, through GDAL's multidimensional interface.
#pragma once

#include "plugin/input/gdal_access.h"

#include <vector>

namespace chs::plugin::arrays {

template <typename Handle> using Owned = std::unique_ptr<std::remove_pointer_t<Handle>, void (*)(Handle)>;
using Array = Owned<GDALMDArrayH>;

/// The file and the variable, from the name that opened the dataset. The variable is empty if it is unknown.
std::pair<QString, QString> placeOf(const Dataset& dataset, const QString& name);

/// Null if the file is not netCDF or HDF.
Owned<GDALGroupH> openRoot(const QString& file);
/// Null if there is none. The array keeps its file open.
Array openArray(const QString& file, const QString& variable);
/// From the group that holds the variable. Null for an empty name.
Array openBeside(const QString& file, const QString& variable, const QString& name);

/// The names of the arrays that only hold the bounds of a climatology, which GDAL lists among a file's rasters.
QStringList climatologyBoundsIn(const QString& file);

struct Dimension {
    QString name;
    std::size_t size = 0;

    bool operator==(const Dimension&) const = default;
};
std::vector<Dimension> dimensionsOf(const Array& array);
QString nameOf(const Array& array);
QString unitOf(const Array& array);

/// All of an array's numbers as they are stored, with its last dimension varying fastest. Empty if it holds text, or
/// more than `most`.
std::vector<double> storedNumbersOf(const Array& array, std::size_t most);
/// The same for a coordinate, with its scale and offset. Empty if it is null.
std::vector<double> numbersOf(const Array& axis);
QString attributeOf(const Array& array, const char* name);

} // namespace chs::plugin::arrays
