// What makes predictions add up to the observations that are free of error.
#pragma once

#include "core/infer/optimum.h"

namespace chs {

/// The mean of exp(field) depends on the field's variance, which the spread of theta changes after the fit. This moves
/// the field so that an error-free positive source is met again.
void restoreNaturalMeans(const Optimum& fitted, ModelData& data, Workers& workers);

/// Keeps what the splines miss of error-free rasters and points, so that their values are reproduced.
void keepResiduals(const Optimum& fitted, const Dataset& dataset, ModelData& data, Log& log, Workers& workers);

} // namespace chs
