// Tells the gaps of a raster that are worth filling from the sea and other wide ones.
#pragma once

#include "core/api/observer.h"
#include "core/api/problem.h"

namespace chs::plugin {

/// The raster's cells, without a value wherever a square more than `widest` cells across fits into a gap. A cell of a
/// series is in a gap only if it has no value at any time.
Variable withoutWideGaps(const Variable& raster, int widest, const Observer& observer);

} // namespace chs::plugin
