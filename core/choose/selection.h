// The choices that fits make between models: how smooth the residual field is, and which sources have noise.
#pragma once

#include "core/infer/optimum.h"

namespace chs {

struct SelectionOptions {
    /// For each observation: true if the data are to decide whether it has any noise.
    std::vector<bool> noiseInDoubt;
    double mostFlops = infinity; ///< Of one factorisation
    Search search = Search::Full;
};

/// False if a prior of the next order is not worth a trial.
bool mayBeSmoother(const Optimum& fitted);

/// Throws NumericalError if no model can be fitted.
Optimum selectModel(Hierarchy hierarchy, const Dataset& dataset, const SelectionOptions& options, Log& log,
                    Workers& workers, const Progress& progress);

} // namespace chs
