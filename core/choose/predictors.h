// Decides how each predictor enters the model.
#pragma once

#include "core/choose/knots.h"
#include "core/model/term/effect.h"

#include <map>

namespace chs {

/// A constant predictor is neither latent nor an effect.
struct PredictorUses {
    std::vector<PredictorKind> kinds; ///< For each predictor
    std::vector<int> latents;         ///< Their positions
    std::vector<double> latentResolutions;
    std::vector<std::shared_ptr<const Term>> effects;
    bool sharedSlopes = false; ///< True if the exact predictors' slopes have one prior SD, which is learnt
};

PredictorUses choosePredictors(const Dataset& dataset, const Box& domain, const KnotPlanner& planner, bool trees,
                               Log& log, Workers& workers);

} // namespace chs
