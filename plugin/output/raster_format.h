// Raster formats other than GeoTIFF, each of which is tried before it is trusted.
#pragma once

#include "plugin/input/frame.h"

#include <gdal.h>

namespace chs::plugin {

class Run;

/// Not every format takes NaN. This number is the same in single precision and in a header that rounds it; so is
/// -1e10, but GDAL gives that for a band that declares none.
inline constexpr double plainNoData = -2e10;

/// Null if there is none for the output's name.
GDALDriverH rasterDriver(Run& run, const char* output);
bool isGeoTiff(GDALDriverH driver);
bool isNetcdf(GDALDriverH driver);

/// Writes a few cells of the grid in the output's format, and refuses it unless their values, places and gaps come
/// back.
void rehearseRaster(Run& run, const char* output, const GridSpec& grid, int bands, bool precise);

} // namespace chs::plugin
