// How the field's spread varies over the map, judged from the leave-one-out residuals of an even field.
#pragma once

#include "core/infer/optimum.h"

namespace chs {

struct Spread {
    /// On the variance, one for each knot interval of the first field.
    Surface factors;
    /// The factors fit the residuals that they came from better than new ones. This factor on all variances makes up
    /// for it.
    double optimism = 1;
};

/// Empty unless factors predict residuals that were held out.
std::optional<Spread> estimateSpread(const Optimum& fitted, const Dataset& dataset, Workers& workers);

} // namespace chs
