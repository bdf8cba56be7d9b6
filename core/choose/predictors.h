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

/// Cells along each side of a coarse raster's cell, if it is to be interpolated to cells of this size.
int refinementFor(const Observed& predictor, double cell);

struct Classes {
    std::vector<std::string> names;
    std::vector<double> shares;
    std::vector<double> codes;
};

/// Turns the values into the numbers of their classes, from the commonest. Throws InputError if there are too many.
Classes numberClasses(const ObservedPredictor& predictor, Column& values);

void requireOverlap(const Observed& predictor, const Box& domain);
void warnOfConstant(const Observed& predictor, Log& log);

} // namespace chs
