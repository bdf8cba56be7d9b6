// SEPARATE: the responses are different quantities, and each gets a fit and a band of its own.
#pragma once

#include "plugin/framework/fitted.h"
#include "plugin/input/fit_inputs.h"

namespace chs::plugin {

void addSeparate(Algorithm& algorithm);
/// Refuses the outputs that hold only one fit.
void checkSeparate(Run& run);

/// Writes the rasters and the report, and returns the results.
QVariantMap fitEach(Run& run, FitRequest request, const std::vector<Clip>& clips, bool precise);

} // namespace chs::plugin
