// How much detail points, lines and polygons hold, one by one.
#pragma once

#include "core/data/dataset.h"
#include "core/math/workers.h"

namespace chs {

/// A support, and the distance over which it tells the field apart.
struct Detail {
    Box bounds;
    double resolution;
    bool areal;

    [[nodiscard]] Point centre() const { return {(bounds.xMin + bounds.xMax) / 2, (bounds.yMin + bounds.yMax) / 2}; }
};

/// A polygon or a line resolves its own size; a point, or a small plot far from the next, the distance between its
/// neighbours.
void addDetails(const Observed& observed, LongArray<Detail>& details, Workers& workers);

} // namespace chs
