// Everything about a fit that is settled before any inference: what was read, the knots, and the unknowns.
#pragma once

#include "core/choose/knots.h"

namespace chs {

struct Plan {
    [[nodiscard]] std::vector<double> latentResolutions() const;

    FitOptions options; ///< With the memory limit filled in
    std::vector<Observed> responses;
    std::vector<Observed> latents;
    /// Of each categorical predictor, by its position; the baseline is first.
    std::map<int, std::vector<std::string>> classNames;
    double mostFlops = 0;
};

/// Fills in the parts of `data` that do not depend on the fit. Throws InputError.
Plan makePlan(const Problem& problem, const FitOptions& options, ModelData& data, Log& log, Workers& workers);

/// Throws InputError if the bytes exceed the limit.
void requireMemory(double bytes, const FitOptions& options, const std::string& remedy);

} // namespace chs
