// Scores of held-out predictions.
#pragma once

#include "core/api/validate.h"

namespace chs::validation {

/// Fills interval, CRPS and rank from `predicted` and `sd`, for a normal predictive distribution.
void describeNormal(HeldOut& item);

/// The probabilities at which describeQuantiles() needs the predictive distribution.
std::vector<double> quantileLevels();
/// Fills interval, CRPS and rank. `uniform` breaks the ties of a discrete distribution.
void describeQuantiles(HeldOut& item, const std::vector<double>& quantiles, double uniform);

/// Of one of the three predictions. A single number's CRPS is its absolute error, and it has no coverage.
Scores score(const std::vector<HeldOut>& items, double HeldOut::*prediction, Family family);

} // namespace chs::validation
