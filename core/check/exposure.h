// The exposure of each count, so that the baseline knows as much as the model.
#pragma once

#include "core/api/observer.h"
#include "core/api/problem.h"

namespace chs::validation {

/// A copy in which counts over cells or polygons, if they have no exposure of their own, take it from the problem's
/// layer, as a fit does.
Problem withExposures(Problem problem, int threads, Observer& observer);

} // namespace chs::validation
