// Cross-validation at its defaults on a part of the data, which is quick enough for every report.
#pragma once

#include "core/api/validate.h"

namespace chs {

/// Empty if the fit's own left-out values are such a test already, or if too little is left to fit.
/// With `onlyDownscaling`, it is empty too unless the map is finer than the reference source.
std::vector<Check> checkByTrial(const Problem& problem, const FitOptions& options, bool onlyDownscaling,
                                Observer& observer);

} // namespace chs
