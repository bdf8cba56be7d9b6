// The paper's Gibbs sampler for a binary raster with latent predictors, one block at a time, on the engine's kernels.
#pragma once

#include "core/api/fit.h"

namespace chs::test {

/// Draws of each slope and of the residual field's scale, with the chains on threads. The fields
/// and starting values are those of `start`, a fast fit with the prior of order 1.
std::vector<ParameterSummary> gibbsDraws(const Problem& problem, const Model& start, int warmup, int draws, int chains);

} // namespace chs::test
