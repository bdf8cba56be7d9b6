// How large a tile's errors are from place to place, beside what its even field implies.
#pragma once

#include "core/model/spec.h"

namespace chs {

/// A factor on all variances, for each knot interval. `squares` holds, for each response, the squared leave-one-out
/// residuals in SDs, with NaN in rows that are not used.
/// Inside gaps the factor tends to the `ratios` at the `places`.
Surface localVariance(const Spec& spec, const Dataset& dataset, const std::vector<Vector>& squares,
                      const std::vector<Point>& places, const Vector& ratios);

} // namespace chs
