// The variables of a netCDF or HDF file, through GDAL's multidimensional interface.
#pragma once

#include "plugin/input/netcdf_axes.h"

namespace chs::arrays {

template <typename Handle> using Owned = std::unique_ptr<std::remove_pointer_t<Handle>, void (*)(Handle)>;
using Array = Owned<GDALMDArrayH>;

/// The file and the variable, from the name that opened the dataset. The variable is empty if it is unknown.
std::pair<QString, QString> placeOf(const Dataset& dataset, const QString& name);

/// Null if there is none. The array keeps its file open.
Array openArray(const QString& file, const QString& variable);
/// From the group that holds the variable.
Array openBeside(const QString& file, const QString& variable, const QString& name);

/// Of an array with one dimension, or with `pairs` of one that has two columns; or else empty.
std::vector<double> numbersOf(const Array& axis, bool pairs = false);
QString attributeOf(const Array& array, const char* name);
NetcdfTime timeOf(const QString& file, const QString& variable, const Array& axis);

} // namespace chs::arrays
