// From a model at its mode to the posterior that predictions read. It changes nothing in the spec.
#pragma once

#include "core/infer/optimum.h"
#include "core/infer/posterior.h"

namespace chs {

/// How the hyperparameters are integrated out.
enum class Integration { Axes, Importance, Mcmc };

/// Axes leaves the fast method's answer, `first`, as it is.
Posterior integrate(const Optimum& fitted, Posterior first, Integration how, const FitOptions& options, Log& log,
                    Workers& workers, const Progress& progress);

/// Fills in the spec, the posterior and the parameters of `data`, whose predictors must be named by now. A frozen
/// spec has no parameters.
void storePosterior(const Optimum& fitted, Posterior posterior, const Dataset& dataset, ModelData& data, Log& log,
                    Workers& workers);

/// The fast method on any data, with no choice made.
ModelData infer(const Spec& spec, const Dataset& dataset, Workers& workers);

} // namespace chs
