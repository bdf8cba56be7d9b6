// A test of downscaling that needs no truth: coarsen the input once more, and bring it back.
#pragma once

#include "core/api/fit.h"

namespace chs {

/// Fits means of 2 x 2 cells from a part of the reference raster, with the predictors, and scores the cells themselves
/// beside Lanczos resampling. Empty unless the problem downscales a large enough raster of measured means.
std::optional<Check> checkByCoarsening(const Problem& problem, const FitOptions& options, const FitResult& result,
                                       const Observer& observer);

} // namespace chs
