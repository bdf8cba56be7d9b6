// The spec that the data suggest before any fit: units, knots, how each predictor enters, and priors.
#pragma once

#include "core/api/fit.h"
#include "core/model/spec.h"

namespace chs {

struct Draft {
    Spec spec;
    /// For each predictor, as resolved.
    std::vector<PredictorKind> predictorKinds;
    /// For each observation: true if the data are to decide whether it has any noise.
    std::vector<bool> noiseInDoubt;
    /// Multiply-adds that one factorisation may take.
    double mostFlops = 0;
};

/// The options have their memory limit filled in. Throws InputError.
Draft draftSpec(const Dataset& dataset, const FitOptions& options, Log& log, Workers& workers);

} // namespace chs
