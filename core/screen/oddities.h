// Rows of a table of measurements that are likely to be mistakes.
#pragma once

#include "core/data/observed.h"

namespace chs {

/// Leaves out each row that repeats an earlier one in both support and value, as a join makes them.
void dropRepeats(Observed& observed, Log& log);

/// Warns of the few values that lie far beyond all the others. `scaled` has them on the scale where errors are normal.
void warnOfWildValues(const Variable& variable, const Vector& scaled, Log& log);

} // namespace chs
