// The parameters that hold the engine's options.
#pragma once

#include "core/api/fit.h"
#include "core/api/predict.h"

namespace chs {

class Algorithm;
class Run;

void addSeed(Algorithm& algorithm);
void addThreads(Algorithm& algorithm);

/// METHOD and all that tunes a fit, with SEED and THREADS.
void addFitSettings(Algorithm& algorithm);
FitOptions fitSettings(const Run& run);

void addThreshold(Algorithm& algorithm);
/// COMPONENT, PREDICTOR and SOURCE.
void addComponent(Algorithm& algorithm);
/// From those of THRESHOLD, COMPONENT, PREDICTOR, SOURCE, SEED and THREADS that the algorithm has.
PredictOptions predictSettings(const Run& run, const ModelInfo& model);

} // namespace chs
