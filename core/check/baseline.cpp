#include "core/check/baseline.h"

#include "core/api/errors.h"
#include "core/check/sampling.h"
#include "core/data/box_index.h"
#include "core/model/family/family.h"

#include <algorithm>
#include <cmath>

namespace chs::validation {
namespace {

constexpr std::size_t presenceNeighbours = 8;

bool isQuantity(Family family) {
    return familyOf(family).measured();
}

class Baseline {
public:
    Baseline(const std::vector<Response>& kept, const Response& target, const Observer& observer)
        : mBySize(!sizesOf(target).empty()) {
        for (const Response& source : kept) {
            if (source.family == target.family || (isQuantity(source.family) && isQuantity(target.family))) {
                mSources.push_back(&source);
                mBySize = mBySize && !sizesOf(source).empty();
            }
        }
        LongArray<NearestPoints::Entry> centres;
        LongArray<Box> boxes;
        double sum = 0;
        double weight = 0;
        for (const Response* source : mSources) {
            ShapeReader shapes(*source);
            for (const std::size_t i : usedSupports(*source)) {
                if (i % 4096 == 0 && observer.cancelled()) {
                    throw Cancelled();
                }
                const double size = sizeOf(*source, i);
                if (!(size > 0)) {
                    continue;
                }
                // Sizes of different kinds cannot be added, so quantities count one each.
                sum += isQuantity(target.family) ? valuesOf(*source)[i] / size : valuesOf(*source)[i];
                weight += isQuantity(target.family) ? 1 : size;
                centres.push_back({centreOf(*source, i), mValues.size()});
                mValues.push_back(valuesOf(*source)[i] / size);
                if (const Shape* shape = source->grid ? nullptr : &shapes[i];
                    shape != nullptr && shape->kind == Shape::Kind::Polygon) {
                    mPolygons.push_back({source, i, shape->measure(), mValues.back()});
                    boxes.push_back(shape->bounds());
                }
            }
        }
        mLevel = sum / weight;
        mNearest.emplace(std::move(centres), observer);
        mIndex = BoxIndex(boxes);
    }

    /// What a value is divided by to be carried to another support.
    [[nodiscard]] double sizeOf(const Response& source, std::size_t index) const {
        const FamilyModel& family = familyOf(source.family);
        // A rate without bounds can be one for each unit of area; a proportion cannot.
        if (family.counted() && (mBySize || family.link() != Link::Log)) {
            return sizesOf(source)[index];
        }
        const bool extensive = family.counted() || (family.measured() && source.aggregation == Aggregation::Total);
        return extensive ? measureOf(source, index) : 1;
    }

    [[nodiscard]] double level() const { return mLevel; }

    [[nodiscard]] double shareNear(Point position) const {
        // One more neighbour at the overall level keeps the share away from 0 and 1.
        const auto ids = mNearest->find(position, presenceNeighbours);
        double sum = mLevel;
        for (const std::size_t id : ids) {
            sum += mValues[id];
        }
        return sum / static_cast<double>(ids.size() + 1);
    }

    [[nodiscard]] double valueAt(Point position) const {
        Cover best;
        for (const Response* source : mSources) {
            const auto cell = source->grid ? cellAt(*source->grid, position) : std::nullopt;
            if (cell && std::isfinite(valuesOf(*source)[*cell] / sizeOf(*source, *cell))) {
                best = std::min(best, {source, *cell, measureOf(*source, *cell),
                                       valuesOf(*source)[*cell] / sizeOf(*source, *cell)});
            }
        }
        for (const Index k : mIndex.around(position)) {
            if (mPolygons[k] < best && contains(ShapeReader(*mPolygons[k].source)[mPolygons[k].support], position)) {
                best = mPolygons[k];
            }
        }
        if (std::isfinite(best.value)) {
            return best.value;
        }
        const auto nearest = mNearest->find(position, 1);
        return nearest.empty() ? HeldOut::unknown : mValues[nearest.front()];
    }

private:
    struct Cover {
        const Response* source = nullptr;
        std::size_t support = 0;
        double area = std::numeric_limits<double>::infinity();
        double value = HeldOut::unknown;

        bool operator<(const Cover& other) const { return area < other.area; }
    };

    bool mBySize;
    std::vector<const Response*> mSources;
    LongArray<double> mValues;
    LongArray<Cover> mPolygons;
    double mLevel = 0;
    std::optional<NearestPoints> mNearest;
    BoxIndex mIndex;
};

} // namespace

void fillBaseline(const std::vector<Response>& kept, const Response& target, std::span<HeldOut> items,
                  const Observer& observer) {
    const Baseline baseline(kept, target, observer);
    // Few targets are likely to be large ones, which need more points.
    const int across = items.size() > 2000 ? 4 : 16;
    for (HeldOut& item : items) {
        if (observer.cancelled()) {
            throw Cancelled();
        }
        const double size = baseline.sizeOf(target, item.support);
        item.flat = baseline.level() * size;
        if (familyOf(target.family).binary()) {
            item.baseline = baseline.shareNear(centreOf(target, item.support));
            continue;
        }
        const std::vector<Point> points = samplePoints(supportOf(target, item.support), across);
        double sum = 0;
        for (const Point& point : points) {
            sum += baseline.valueAt(point);
        }
        item.baseline = size * sum / static_cast<double>(points.size());
    }
}

} // namespace chs::validation
