// Which observations are held out together.
#pragma once

#include "core/api/validate.h"

namespace chs::validation {

struct Folds {
    /// One for each of the supports given.
    LongArray<int> fold;
    int count = 1;
    /// 0 unless the split is by blocks.
    double blockSize = 0;
};

/// Folds of near equal size, none of them empty. A support belongs to the block that holds its centroid.
Folds assignFolds(const Variable& source, const LongArray<std::size_t>& supports, const ValidationOptions& options,
                  std::uint64_t seed);

} // namespace chs::validation
