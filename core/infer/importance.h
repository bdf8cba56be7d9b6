// With few observations the posterior of theta is too wide and bent for its axes to describe. Importance sampling
// then takes their place.
#pragma once

#include "core/infer/objective.h"
#include "core/infer/posterior.h"

namespace chs {

/// True if theta is that uncertain, and the model small enough.
bool needsWeighing(const Hierarchy& hierarchy, const Posterior& approximation);

/// Returns `approximation` itself if too few points carry the weight. The objective is left at the theta of the
/// result's precision.
Posterior weigh(Objective& objective, Posterior approximation, const Progress& progress);

} // namespace chs
