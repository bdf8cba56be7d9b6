// Whether polygons are zones or scattered plots.
#pragma once

#include "core/api/problem.h"

namespace chs {

/// True if most of the shapes' boxes meet another's, as those of zones do and those of scattered plots do not.
bool adjoin(const Variable& layer);

} // namespace chs
