// A quick, smooth filling of gaps, for the guides of a stack.
#pragma once

#include "core/api/observer.h"
#include "core/api/problem.h"

namespace chs::series {

/// Replaces each NaN, unless all are: on a grid by an approximate solution of Laplace's equation, and among shapes by
/// inverse distance weighting.
void inpaint(const Variable& supports, std::vector<float>& values, const Observer& observer);

} // namespace chs::series
