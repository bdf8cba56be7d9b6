// What to hold out, and what to compare the model with.
#pragma once

#include "core/api/validate.h"
#include "core/math/types.h"

namespace chs::validation {

struct Plan {
    Split split = Split::Blocks; ///< Never LikeMap
    PlainMethod plain = PlainMethod::AreaWeighting;
    /// Blocks whose size the user has not set are no wider than this.
    double widestBlock = infinity;
    /// Folds beyond this many are not fitted.
    int mostFits = std::numeric_limits<int>::max();
};

/// The source has only usable values. Of the problem, only the output grid and the number of responses are read.
Plan planFor(const Problem& problem, const Response& source, bool keepsTotals, const ValidationOptions& options,
             const Observer& observer);

/// As crossValidate(), by a plan that may have been made for a larger problem.
Validation validate(const Problem& problem, const FitOptions& fitOptions, const ValidationOptions& options,
                    const std::optional<Plan>& given, Observer& observer);

} // namespace chs::validation
