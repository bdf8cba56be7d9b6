// From screened data to a model and a way to infer it. Every choice is logged with its reason.
#pragma once

#include "core/choose/draft.h"
#include "core/infer/infer.h"

namespace chs {

/// Completes the draft by fitting and comparing candidates. The result holds the chosen spec, already at its mode.
Optimum choose(const Draft& draft, const Dataset& dataset, const FitOptions& options, Log& log, Workers& workers,
               const Progress& progress);

/// The order of the prior, and which sources have noise.
void logChoices(const Optimum& fitted, const Dataset& dataset, Log& log);

/// How the hyperparameters are to be integrated out. `first` is the fast method's answer.
Integration chooseIntegration(const Hierarchy& hierarchy, const Posterior& first, const FitOptions& options, Log& log);

/// True if means on a curved scale are kept exactly, which leaves a chain no room to move.
bool keepsCurvedMeans(const Hierarchy& hierarchy);

} // namespace chs
