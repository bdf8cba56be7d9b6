// Shares the exact means of a raster's cells out among their parts, so that no part passes the quantity's limits.
#pragma once

#include "core/api/model.h"
#include "core/data/observed.h"
#include "core/geometry/surface.h"

namespace chs {

/// A scale on which a quantity with limits is about normal: the square root of amounts, and the logit of shares.
double toCurvedScale(double value, Range limits);
double fromCurvedScale(double t, Range limits);

/// For `parts` x `parts` parts of each cell: what is to be added to the plain model's map, in its standard units.
/// `curved` is null, or a model of the same cells on the curved scale, whose map then has this weight.
Surface shiftsWithin(const Model& plain, const Model* curved, double curvedWeight, const Observed& raster, Range limits,
                     int parts, Workers& workers);

} // namespace chs
