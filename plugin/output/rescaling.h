// Turns predicted means into sums: over the times of a period, or over the area of a cell.
#pragma once

#include "core/api/predict.h"

namespace chs::plugin {

/// Every vector of a prediction, each of which is empty or has one entry for each target.
std::vector<std::vector<double>*> figuresOf(Prediction& prediction);

/// The engine compares a threshold with the mean, and a sum is another multiple of that at each target. So these
/// options ask for a ladder of further quantiles, from which readLadder() takes the probability once they are rescaled.
PredictOptions withLadder(PredictOptions asked);
/// Leaves the prediction with the quantiles and the probability that were `asked` for.
void readLadder(Prediction& prediction, const PredictOptions& asked);

/// Multiplies one target's values and SDs by `factor`, and then adds `shift` to the values. The totals are left alone.
void rescale(Prediction& prediction, std::size_t target, double factor, double shift = 0);

/// Makes every figure describe the total in its cell.
void turnIntoTotals(Prediction& prediction);

} // namespace chs::plugin
