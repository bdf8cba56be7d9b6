// A few rows that stand for all of a large layer.
#pragma once

#include "core/math/types.h"

#include <vector>

namespace chs {

/// Evenly spaced among the rows for which `wanted` holds, and at most twice `usual`. The step is odd, so that it
/// seldom keeps to a few columns of a raster.
template <typename Wanted> std::vector<Index> sampleRows(Index count, Index usual, const Wanted& wanted) {
    Index total = 0;
    for (Index i = 0; i < count; ++i) {
        total += wanted(i) ? 1 : 0;
    }
    const Index stride = total / usual / 2 * 2 + 1;
    std::vector<Index> rows;
    for (Index i = 0, seen = 0; i < count; ++i) {
        if (wanted(i) && seen++ % stride == 0) {
            rows.push_back(i);
        }
    }
    return rows;
}

} // namespace chs
