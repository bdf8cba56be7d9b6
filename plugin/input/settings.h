// The parameters that hold the engine's options.
#pragma once

#include "core/api/fit.h"
#include "core/api/predict.h"

#include <qgscoordinatereferencesystem.h>
#include <qgsfields.h>

namespace chs::plugin {

class Algorithm;
class Run;

/// Invalid if the parameter is not set. Refuses a text that names no CRS.
QgsCoordinateReferenceSystem crsIn(const Run& run, const char* parameter);
/// The names in a parameter of several fields, each once. A dialog gives a list, and a command line may give one text
/// with semicolons.
QStringList fieldsIn(const Run& run, const char* parameter, const QgsFields& fields);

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

} // namespace chs::plugin
