// What a fit says about its sources: fitted values, notes, and warnings.
#pragma once

#include "core/choose/assembly.h"

namespace chs {

/// Warns of predictors that the responses cannot tell from each other, or from the intercept.
void warnOfCollinearity(const Assembly& assembly, const ModelData& data, Log& log, Workers& workers);

/// Logs how the noise of each source was settled, and warns of sources that show no pattern.
void reviewNoise(const Optimum& fitted, const std::vector<const Observed*>& observed, Log& log);

/// Warns if a continuous map of positive data goes below zero.
void warnOfNegatives(const Plan& plan, const ModelData& data, Log& log, Workers& workers);

SourceFit sourceFit(const Optimum& fitted, int source, const Observed& observed, Workers& workers);

} // namespace chs
