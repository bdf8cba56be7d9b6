// A fitted model with other values of its predictors: a scenario, or another area.
#pragma once

#include "core/api/model.h"
#include "core/api/observer.h"

namespace chs {

/// There is one predictor for each of the model's, in the same order and units, and in its frame. `area` is where
/// predictions will be wanted. What the predictors leave unexplained stays as it was fitted. Throws InputError.
Model withPredictors(const Model& model, const std::vector<Predictor>& predictors, const Box& area, int threads,
                     Observer& observer);

} // namespace chs
