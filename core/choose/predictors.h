// Decides how each predictor enters the model.
#pragma once

#include "core/choose/plan.h"

namespace chs {

/// Adds the predictor to the plan's latent predictors or to the model's covariates; or to neither, if it is constant.
void addPredictor(const Problem& problem, int position, const Box& domain, const KnotPlanner& planner, Plan& plan,
                  ModelData& data, Log& log, Workers& workers);

/// Per unit of area.
Surface exposureSurface(const Variable& exposure, const Box& domain, Log& log, Workers& workers);

} // namespace chs
