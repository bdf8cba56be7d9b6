// What a client asks of a map from points: how well it predicts values that are left out, and its variogram.
#pragma once

#include "core/api/fit.h"
#include "core/report/page.h"

namespace chs::report {

/// Adds nothing unless the first source is made of measurements at points.
void addPointChecks(Page& page, const Response& source, const FitResult& result, const FitOptions& options,
                    Observer& observer);

} // namespace chs::report
