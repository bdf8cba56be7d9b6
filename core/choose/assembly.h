// Builds the hierarchy that a plan describes.
#pragma once

#include "core/choose/plan.h"
#include "core/choose/selection.h"

namespace chs {

struct Assembly {
    Hierarchy hierarchy;
    SelectionOptions selection;
    std::vector<const Observed*> observed; ///< For each source: the responses, then the latent predictors
};

/// Each latent predictor is first fitted to its own data, which settles its noise and gives starting values.
Assembly assemble(const Plan& plan, const ModelData& data, Log& log, Workers& workers, const Progress& progress);

} // namespace chs
