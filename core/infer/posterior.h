// What a method of inference hands back.
#pragma once

#include "core/model/model_data.h"

#include <functional>

namespace chs {

/// A "state" is theta followed by the fixed effects.
struct Posterior {
    Moments effect; ///< Of Hierarchy::effect()
    Moments raw;
    std::optional<Precision> precision;
    bool converged = false;

    /// The posterior mean of a positive function of theta.
    std::function<Vector(const std::function<Vector(const Vector& theta)>&)> average;
    /// Either the state as a function of `dimension` standard normals ...
    std::function<Vector(const Vector& z)> state;
    Index dimension = 0;
    /// ... or each chain's states, one in each column.
    std::vector<Matrix> chains;
    /// MCMC only.
    std::vector<int> chainNumbers;
    int warmup = 0;
    /// True if the one chain is a resample of weighted points, to which no diagnostics apply.
    bool resampled = false;
};

} // namespace chs
