// What the CF conventions ask a raster output to say of itself.
#pragma once

#include "core/api/predict.h"
#include "plugin/input/gdal_access.h"
#include "plugin/input/quantity.h"

namespace chs::plugin {

struct RasterLook;

/// What one of the maps holds, from what the first response held. `output` is such as OUTPUT_MEAN, and `grouped` says
/// that each of its periods takes in several of the model's.
Quantity quantityOfMap(const Quantity& source, const ModelInfo& info, Component component, const QString& output,
                       bool grouped);

/// Gives the bands their units and a time axis, in the metadata from which GDAL writes a netCDF file. `variable` names
/// the one variable of a series. Unless it is `forNetcdf`, each band also gets the bounds of its period.
void describeBands(const Dataset& dataset, const RasterLook& look, const QString& variable, bool forNetcdf);

/// Adds what GDAL's copy lacks: the bounds of times and cells, the long name and the history. False if that fails.
bool completeNetcdf(const QString& path, const RasterLook& look, const QString& history, const QString& software);

} // namespace chs::plugin
