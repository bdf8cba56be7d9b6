// Rank-normalised split R-hat and bulk ESS (Vehtari, Gelman, Simpson, Carpenter and Buerkner 2021).
#pragma once

#include "core/api/model.h"

namespace chs {

/// Fills in everything but the name from `chains`, which are cut to one length for the diagnostics. Those are NaN if
/// the draws are constant, not finite or fewer than 8 to a chain.
void summariseChains(ParameterSummary& parameter);

/// True for the intercept, the biases and the slopes.
bool isKeyParameter(const ParameterSummary& parameter);

/// Key parameters need ESS 400 and R-hat 1.01, and the others ESS 100 and R-hat 1.05. The result is the factor by
/// which the run falls short, at most 1 if it does not; `worst` receives the parameter that sets it.
double shortfall(const std::vector<ParameterSummary>& parameters, const ParameterSummary** worst = nullptr);

/// Empty if the run does not fall short.
std::string convergenceWarning(const std::vector<ParameterSummary>& parameters);

} // namespace chs
