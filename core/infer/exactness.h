// What makes predictions add up to the observations that are free of error.
#pragma once

#include "core/infer/optimum.h"

namespace chs {

/// True if the reference source is a raster of rain whose cells are met by factors on the map.
bool scalesRain(const Hierarchy& hierarchy, const Dataset& dataset);

/// The mean of exp(field) depends on the field's variance, which the spread of theta changes after the fit. This moves
/// the field so that an error-free positive source is met again. A raster of rain gets factors instead.
void restoreNaturalMeans(const Optimum& fitted, const Dataset& dataset, ModelData& data, Workers& workers);

/// Keeps what the splines miss of error-free rasters and points, so that their values are reproduced.
void keepResiduals(const Optimum& fitted, const Dataset& dataset, ModelData& data, Log& log, Workers& workers);

} // namespace chs
