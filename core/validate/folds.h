// Which observations are held out together.
#pragma once

#include "core/validate/plan.h"

namespace chs::validation {

struct Folds {
    /// One for each of the supports given.
    LongArray<int> fold;
    int count = 1;
    /// 0 unless the split is by blocks.
    double blockSize = 0;
    /// As HeldOut::block, for each of the supports.
    LongArray<std::size_t> block;
};

/// Folds of near equal size, none of them empty. A support belongs to the block that holds its centroid.
Folds assignFolds(const Variable& source, const LongArray<std::size_t>& supports, const Plan& plan,
                  const ValidationOptions& options, std::uint64_t seed);

} // namespace chs::validation
