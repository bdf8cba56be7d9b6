// The checks that decide whether a run can be trusted, each with its remedy.
#pragma once

#include "core/api/validate.h"
#include "core/report/page.h"

namespace chs::report {

Finding findingOf(const Check& check);
/// `trial` is from checkByTrial().
std::vector<Finding> judgeFit(const Problem& problem, const FitResult& result, const std::vector<Check>& trial);
std::vector<Finding> findingsOf(const Validation& validation);

} // namespace chs::report
