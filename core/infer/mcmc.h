// Several chains, started from the fast method's answer. They sample the posterior of the model as chosen. Where its
// spread varies, that posterior is itself approximate (see FieldPrior::setSpread).
#pragma once

#include "core/api/fit.h"
#include "core/infer/posterior.h"
#include "core/model/hierarchy.h"

namespace chs {

/// The factor by which chains of states fall short of convergence; at most 1 if they do not.
using Judge = std::function<double(const std::vector<Matrix>& chains)>;

/// What runs must share for their chains to be pooled.
std::uint64_t fingerprintOf(const Hierarchy& hierarchy, Workers& workers);

Posterior sample(const Hierarchy& hierarchy, const Posterior& approximation, const FitOptions& options,
                 const Judge& judge, Workers& workers, const Progress& progress);

} // namespace chs
