// How far a further source lies above the truth.
#pragma once

#include "core/predict/view.h"

namespace chs {

/// Turns a prediction of the whole field into that of the bias of `options.source`.
void turnIntoBias(const View& view, const PredictOptions& options, const Supports& targets, Prediction& prediction,
                  Workers& workers);

} // namespace chs
