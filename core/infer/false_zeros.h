// A blocked gauge, or a link that misses a shower, reads zero whatever falls.
#pragma once

#include "core/infer/optimum.h"
#include "core/rules/splines.h"

namespace chs {

/// The share of such readings, given whether each is zero and the chance of that which the other readings leave it.
/// It is 0 unless it gains that much in log likelihood.
double falseZeroShare(const std::vector<bool>& zero, const std::vector<double>& chance,
                      double leastGain = rules::falseZeroGain);

/// The same for a source of rain, and 0 for any other.
double falseZeroShare(const Optimum& fitted, int source);

/// Where points show such readings clearly, fits again with each zero weighted by the chance that it is true. False if
/// none do.
bool discountFalseZeros(Optimum& fitted, const Dataset& dataset, const Progress& progress);

} // namespace chs
