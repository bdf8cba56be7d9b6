#include "core/geometry/box_index.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace chs {

template <typename Visit> void BoxIndex::forEachBucket(const Box& box, const Visit& visit) const {
    const Index low = bucketAt({box.xMin, box.yMin});
    const Index high = bucketAt({box.xMax, box.yMax});
    for (Index row = low / mSide; row <= high / mSide && !box.empty(); ++row) {
        for (Index column = low % mSide; column <= high % mSide; ++column) {
            visit(row * mSide + column);
        }
    }
}

BoxIndex::BoxIndex(std::span<const Box> boxes)
    : mSide(1 + static_cast<Index>(std::min(2 * std::sqrt(boxes.size()), 1000.0))), mStarts(mSide * mSide + 1) {
    for (const Box& box : boxes) {
        mBounds.include(box);
    }
    for (const Box& box : boxes) {
        forEachBucket(box, [&](Index own) { ++mStarts[own]; });
    }
    // Each bucket is filled from its end.
    std::partial_sum(mStarts.begin(), mStarts.end(), mStarts.begin());
    mMembers.resize(mStarts.back());
    for (Index k = countOf(boxes); k-- > 0;) {
        forEachBucket(boxes[k], [&](Index own) { mMembers[--mStarts[own]] = k; });
    }
}

std::vector<Index> BoxIndex::around(const Box& box) const {
    std::vector<Index> found;
    forEachBucket(box, [&](Index own) { std::ranges::copy(bucket(own), std::back_inserter(found)); });
    std::sort(found.begin(), found.end());
    found.erase(std::unique(found.begin(), found.end()), found.end());
    return found;
}

Index BoxIndex::bucketAt(Point point) const {
    const auto step = [side = static_cast<double>(mSide)](double share) {
        return static_cast<Index>(std::fmin(std::fmax(share * side, 0.0), side - 1));
    };
    return step((point.y - mBounds.yMin) / mBounds.height()) * mSide + step((point.x - mBounds.xMin) / mBounds.width());
}

bool isInside(const std::vector<double>& crossings, double x) {
    return (std::upper_bound(crossings.begin(), crossings.end(), x) - crossings.begin()) % 2 == 1;
}

std::vector<double> crossings(const Shape& polygon, double y) {
    std::vector<double> result;
    for (const auto& ring : polygon.parts) {
        for (std::size_t i = 0; i < ring.size(); ++i) {
            const Point a = ring[i];
            const Point b = ring[i + 1 == ring.size() ? 0 : i + 1];
            if ((a.y <= y) != (b.y <= y)) {
                result.push_back(a.x + (b.x - a.x) * (y - a.y) / (b.y - a.y));
            }
        }
    }
    std::sort(result.begin(), result.end());
    return result;
}

bool contains(const Shape& polygon, Point position) {
    return isInside(crossings(polygon, position.y), position.x);
}

Point innerPoint(const Shape& shape) {
    Point best = shape.centroid();
    const Box box = shape.bounds();
    double widest = 0;
    for (int line = 0; line < 9 && shape.kind == Shape::Kind::Polygon; ++line) {
        const double y = box.yMin + box.height() * (line + 0.47) / 9;
        const std::vector<double> all = crossings(shape, y);
        for (std::size_t k = 0; k + 1 < all.size(); k += 2) {
            if (all[k + 1] - all[k] > widest) {
                widest = all[k + 1] - all[k];
                best = {(all[k] + all[k + 1]) / 2, y};
            }
        }
    }
    return best;
}

} // namespace chs
