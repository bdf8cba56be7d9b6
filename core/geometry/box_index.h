// Finds which of many boxes may hold a place, and whether a polygon does.
#pragma once

#include "core/api/geometry.h"
#include "core/api/long_array.h"
#include "core/math/types.h"

#include <span>

namespace chs {

class BoxIndex {
public:
    BoxIndex() = default;
    /// Empty boxes are never found.
    explicit BoxIndex(std::span<const Box> boxes);

    /// The positions, ascending, of all the boxes that hold the point, and of a few that are only near it.
    [[nodiscard]] std::span<const Index> around(Point point) const { return bucket(bucketAt(point)); }
    /// The same for all that meet a box.
    [[nodiscard]] std::vector<Index> around(const Box& box) const;

private:
    [[nodiscard]] Index bucketAt(Point point) const;
    [[nodiscard]] std::span<const Index> bucket(Index k) const {
        return std::span(mMembers).subspan(mStarts[k], mStarts[k + 1] - mStarts[k]);
    }
    template <typename Visit> void forEachBucket(const Box& box, const Visit& visit) const;

    Box mBounds;
    Index mSide = 1;
    /// Of each bucket among the members, and then their end.
    std::vector<Index> mStarts{0, 0};
    LongArray<Index> mMembers;
};

/// Where a polygon's rings cross a level line, from left to right.
std::vector<double> crossings(const Shape& polygon, double y);
/// True if an odd number of crossings lie to the left.
bool isInside(const std::vector<double>& crossings, double x);
bool contains(const Shape& polygon, Point position);
/// The middle of the widest stretch of a polygon on one of a few level lines; for other shapes, the centroid.
Point innerPoint(const Shape& shape);

} // namespace chs
