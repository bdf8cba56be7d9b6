// How the field's spread varies over the map, judged from the leave-one-out residuals of an even field.
#pragma once

#include "core/data/surface.h"
#include "core/infer/system.h"

namespace chs {

struct Spread {
    /// On the variance, one for each knot interval of the first field.
    Surface factors;
    /// The factors fit the residuals that they came from better than new ones. This factor on all variances makes up
    /// for it.
    double optimism = 1;
};

/// `supports` has one entry for each source, and `resolution` is in knot spacings. Empty unless factors predict
/// residuals that were held out.
std::optional<Spread> estimateSpread(const Hierarchy& hierarchy, const System& system,
                                     const std::vector<Supports>& supports, double resolution, Workers& workers);

/// Changes the first field's prior, and the variances of the sources that see it.
void applySpread(const Surface& spread, const std::vector<Supports>& supports, Hierarchy& hierarchy, Workers& workers);

} // namespace chs
