// Finds which of many boxes may hold a place, and whether a polygon does.
#pragma once

#include "core/api/geometry.h"
#include "core/math/types.h"

namespace chs {

class BoxIndex {
public:
    BoxIndex() = default;
    /// Empty boxes are never found.
    explicit BoxIndex(const std::vector<Box>& boxes);

    /// The positions, ascending, of all the boxes that hold the point, and of a few that are only near it.
    [[nodiscard]] const std::vector<Index>& around(Point point) const { return mBuckets[bucketAt(point)]; }
    /// The same for all that meet a box.
    [[nodiscard]] std::vector<Index> around(const Box& box) const;

private:
    [[nodiscard]] Index bucketAt(Point point) const;
    template <typename Visit> void forEachBucket(const Box& box, const Visit& visit) const;

    Box mBounds;
    Index mSide = 1;
    std::vector<std::vector<Index>> mBuckets{1};
};

/// Where a polygon's rings cross a level line, from left to right.
std::vector<double> crossings(const Shape& polygon, double y);
/// True if an odd number of crossings lie to the left.
bool isInside(const std::vector<double>& crossings, double x);
bool contains(const Shape& polygon, Point position);
/// The middle of the widest stretch of a polygon on one of a few level lines; for other shapes, the centroid.
Point innerPoint(const Shape& shape);

} // namespace chs
