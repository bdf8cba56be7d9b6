// The fast method: x is integrated out, and theta is explored along the axes of its normal approximation.
#pragma once

#include "core/infer/mode.h"
#include "core/infer/posterior.h"

namespace chs {

/// The objective must stand at the mode. It is left near the posterior mean of theta.
Posterior approximate(Objective& objective, const Mode& mode, const Progress& progress);

/// As if theta were known to lie at the mode.
Posterior atMode(Objective& objective, const Mode& mode);

} // namespace chs
