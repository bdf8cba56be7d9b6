// The normal distribution function of many values at once, in vector instructions that are chosen when first called.
#pragma once

#include "core/stats/family/likelihood.h"

namespace chs {

/// The tilted moments of t > 0 where y > 0, and that t < 0 elsewhere. Good to about 1e-10 however far in the tail.
void probitTilted(TiltedBatch& batch);

} // namespace chs
