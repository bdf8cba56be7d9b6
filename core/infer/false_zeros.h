// A blocked gauge, or a link that misses a shower, reads zero whatever falls.
#pragma once

#include "core/infer/optimum.h"

namespace chs {

/// The share of such readings, given whether each is zero and the chance of that which the other readings leave it.
/// It is 0 unless they show clearly.
double falseZeroShare(const std::vector<bool>& zero, const std::vector<double>& chance);

/// The same for a source of rain, and 0 for any other.
double falseZeroShare(const Optimum& fitted, int source);

/// Where points or lines show such readings, fits again with each zero weighted by the chance that it is true. False if
/// none do.
bool discountFalseZeros(Optimum& fitted, const Dataset& dataset, const Progress& progress);

} // namespace chs
