// The one judge of errors at held-out values, which the fit, its report and cross-validation share.
#pragma once

#include "core/api/validate.h"

#include <functional>

namespace chs {

/// The errors of the model and of a plain method at one value.
struct ErrorPair {
    double model = 0;
    double plain = 0;
    /// As HeldOut::block.
    std::size_t block = 0;
};

/// `fact` words the two RMSEs.
Check judgeErrors(const std::vector<ErrorPair>& errors, const std::function<std::string(double, double)>& fact);

/// The model beside the plain method and beside one level everywhere, and the coverage of its intervals.
std::vector<Check> judgeValidation(const Validation& validation);

/// Such as "Lanczos resampling".
std::string nameOfBaseline(const Validation& validation);

} // namespace chs
