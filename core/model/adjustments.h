// What is known of a map beyond its spatial model, and is applied to each prediction. All is in the frame, on the scale
// where averages are taken, and in standard units.
#pragma once

#include "core/api/problem.h"
#include "core/geometry/surface.h"

namespace chs {

struct Adjustments {
    /// What the quantity cannot leave, where it was fitted as plain numbers.
    Range limits{-infinity, infinity};
    /// What is added to the mean, and the SD of that.
    std::optional<Surface> shifts;
    std::optional<Surface> shiftSds;
    /// Zones that were too small for the splines, each with what its own value adds to the mean.
    std::optional<Variable> specks;
    /// Factors on the spatial model's variance.
    std::optional<Surface> varianceFactors;
    /// For each cell of a raster within limits: the largest SD that a part of it can have.
    std::optional<Surface> mostSds;
    /// The variance of a grid's local bias, as far as a few stations cannot tell that from their own errors.
    double localBias = 0;
};

} // namespace chs
