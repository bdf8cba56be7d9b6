// Variograms, as pairs of a distance and a semivariance.
#pragma once

#include "core/api/geometry.h"
#include "core/api/observer.h"

namespace chs {

struct ModelData;

namespace report {

/// In bins out to a third of the points' diagonal, as is usual. Values that are not finite are left out.
std::vector<Point> empiricalVariogram(const std::vector<Point>& places, const std::vector<double>& values);

/// Of the residual field and the first source's noise, on the link's scale, from a distance of zero to `reach`. Empty
/// unless the field has the learnt prior.
std::vector<Point> fittedVariogram(const ModelData& model, double reach, Observer& observer);

} // namespace report
} // namespace chs
