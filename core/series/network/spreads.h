// How much the field varies at each time. Its logarithm is a process that decays in time, seen with the error of
// chance.
#pragma once

#include "core/series/series_data.h"

namespace chs::series {

/// Sets the spreads, their decay and the inflation, from logs of variances (NaN where there is none) and their errors'
/// variances.
void smoothSpreads(const std::vector<Time>& times, const Vector& logs, const Vector& chance, NetworkFit& fit);

/// At a moment that is none of the times.
double spreadAt(const std::vector<Time>& times, const NetworkFit& fit, double moment);

} // namespace chs::series
