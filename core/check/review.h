// What a fit says about its sources: fitted values, notes, and warnings.
#pragma once

#include "core/infer/optimum.h"

namespace chs {

/// Warns of predictors that the responses cannot tell from each other or from the intercept, and of a reference
/// source that shows no pattern. The coarse fit under tiles does not see the detail, so it cannot judge the pattern.
void reviewModel(const Optimum& fitted, const Dataset& dataset, bool seesDetail, Log& log, Workers& workers);

SourceFit sourceFit(const Optimum& fitted, int source, const Observed& observed, Workers& workers);

} // namespace chs
