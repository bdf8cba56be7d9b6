// How much each of two fits counts in their mean, from the errors of values that were left out.
#pragma once

#include "core/base/column.h"

namespace chs {

/// From 0 to 1, the weight on the fit `with` the sources that best predicts the reference's left-out values, drawn
/// towards `expected` as far as those leave it in doubt. The arguments are their errors, with NaN where there is none.
double stackingWeight(const Numbers& with, const Numbers& without, double expected);

/// The weight on the first of two unlike predictors, from their mean squared errors alone (Bates and Granger 1969).
/// Left-out values favour whichever leans more on its neighbours, and least squares would follow them too far.
double precisionWeight(const Numbers& first, const Numbers& second);

} // namespace chs
