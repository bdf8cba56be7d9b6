// The figures of a prediction, as every engine fills them.
#pragma once

#include "core/api/predict.h"
#include "core/math/types.h"

#include <functional>

namespace chs {

/// A prediction with room for `count` targets, all outside the model.
Prediction emptyPrediction(const PredictOptions& options, Index count, bool cells, bool presence);

/// Calls visit(a.mean, b.mean), and so on for every vector of figures.
void forEachFigure(Prediction& a, const Prediction& b,
                   const std::function<void(std::vector<double>&, const std::vector<double>&)>& visit);

} // namespace chs
