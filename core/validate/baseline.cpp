#include "core/validate/baseline.h"

#include "core/api/errors.h"
#include "core/geometry/box_index.h"
#include "core/geometry/inverse_distance.h"
#include "core/geometry/sample_points.h"
#include "core/stats/family/family.h"
#include "core/validate/sampling.h"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace chs::validation {
namespace {

constexpr std::size_t presenceNeighbours = 8;

bool isQuantity(Family family) {
    return familyOf(family).measured();
}

double lanczos(double distance) {
    const double x = std::numbers::pi * distance;
    return std::abs(distance) >= 3 ? 0 : x == 0 ? 1 : 3 * std::sin(x) * std::sin(x / 3) / (x * x);
}

// The position lies in a cell that has a value.
double resampled(const Response& source, Point position) {
    const Grid& grid = *source.grid;
    const Point at = grid.locate(position);
    double sum = 0;
    double weights = 0;
    for (int j = std::max(static_cast<int>(at.y) - 3, 0); j <= std::min(static_cast<int>(at.y) + 3, grid.rows() - 1);
         ++j) {
        for (int i = std::max(static_cast<int>(at.x) - 3, 0);
             i <= std::min(static_cast<int>(at.x) + 3, grid.columns() - 1); ++i) {
            if (const double value = valuesOf(source)[Index{j} * grid.columns() + i]; !std::isnan(value)) {
                const double weight = lanczos(i + 0.5 - at.x) * lanczos(j + 0.5 - at.y);
                sum += weight * value;
                weights += weight;
            }
        }
    }
    return sum / weights;
}

class Baseline {
public:
    Baseline(std::span<const Response> kept, const Response& target, const Observer& observer)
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
                mCentres.push_back(centreOf(*source, i));
                centres.push_back({mCentres.back(), mValues.size()});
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

    [[nodiscard]] double inverseDistanceAt(Point position) const {
        InverseDistance mean;
        for (const std::size_t id : mNearest->find(position, InverseDistance::neighbours)) {
            mean.add(mValues[id], mCentres[id].x - position.x, mCentres[id].y - position.y);
        }
        return mean.value();
    }

    /// From the nearest kept cell in each of eight directions, much as GDAL's Fill nodata does.
    [[nodiscard]] double filledAt(std::size_t cell) const {
        const Response& source = *mSources.front();
        const Index columns = source.grid->columns();
        const Index rows = source.grid->rows();
        const Point size = source.grid->cellSize();
        InverseDistance mean;
        for (const auto& [right, down] :
             {std::pair(1, 0), {1, 1}, {0, 1}, {-1, 1}, {-1, 0}, {-1, -1}, {0, -1}, {1, -1}}) {
            Index column = static_cast<Index>(cell) % columns + right;
            Index row = static_cast<Index>(cell) / columns + down;
            for (double steps = 1; column >= 0 && column < columns && row >= 0 && row < rows;
                 column += right, row += down, ++steps) {
                const auto i = static_cast<std::size_t>(row * columns + column);
                if (std::isfinite(valuesOf(source)[i])) {
                    mean.add(valuesOf(source)[i] / sizeOf(source, i), steps * right * size.x, steps * down * size.y);
                    break;
                }
            }
        }
        return std::isfinite(mean.value()) ? mean.value() : inverseDistanceAt(centreOf(source, cell));
    }

    [[nodiscard]] double valueAt(Point position) const {
        Cover best;
        for (const Response* source : mSources) {
            const auto cell = source->grid ? source->grid->cellAt(position) : std::nullopt;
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
    LongArray<Point> mCentres;
    LongArray<Cover> mPolygons;
    double mLevel = 0;
    std::optional<NearestPoints> mNearest;
    BoxIndex mIndex;
};

} // namespace

void fillBaseline(const std::vector<Response>& kept, const Response& target, PlainMethod method,
                  std::span<HeldOut> items, const Observer& observer) {
    const Baseline baseline(
        std::span<const Response>(kept).first(method == PlainMethod::AreaWeighting ? kept.size() : 1), target,
        observer);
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
        if (method != PlainMethod::AreaWeighting) {
            const Point centre = centreOf(target, item.support);
            item.baseline = size * (method == PlainMethod::Lanczos      ? resampled(kept.front(), centre)
                                    : method == PlainMethod::GapFilling ? baseline.filledAt(item.support)
                                                                        : baseline.inverseDistanceAt(centre));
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
