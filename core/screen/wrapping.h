// A world frame cuts the Earth along a meridian. Data that go right round are seen again beyond each side of the cut,
// so that no seam shows there.
#pragma once

#include "core/data/dataset.h"

namespace chs {

/// Rasters gain columns at each end, and features gain copies after all the rows that there were. Null if no response
/// goes round, or if there is an exposure, which has nobody beyond the cut.
std::shared_ptr<const Dataset> wrapped(const Dataset& dataset);

/// The support of `own` that is this one of `seen`, its wrapped form; or -1 for a copy.
Index originalOf(Index support, const Observed& seen, const Observed& own);

} // namespace chs
