// With few observations the posterior of theta is too wide and bent for its axes to describe. Importance sampling
// then takes their place.
#pragma once

#include "core/infer/objective.h"
#include "core/infer/posterior.h"

namespace chs {

/// Empty if too few points carry the weight. Otherwise the objective is left at the theta of the result's precision.
std::optional<Posterior> weigh(Objective& objective, const Posterior& approximation, const Progress& progress);

} // namespace chs
