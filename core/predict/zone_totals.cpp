#include "core/predict/zone_totals.h"

#include "core/math/bulk.h"

#include <algorithm>

namespace chs {

ZoneTotals::ZoneTotals(const ModelData& data)
    : mData(data), mZones(*data.zones), mSupports(Supports::of(mZones)), mCounts(Vector::Zero(mSupports.count())),
      mAreas(mCounts) {
    std::vector<Box> boxes;
    for (std::size_t zone = 0; zone < mZones.shapes.size(); ++zone) {
        const bool used = !std::isnan(mZones.values[zone]) && mZones.shapes[zone].kind == Shape::Kind::Polygon;
        boxes.push_back(used ? mZones.shapes[zone].bounds() : Box());
    }
    mIndex = BoxIndex(boxes);
}

Index ZoneTotals::zoneAt(Point point) const {
    if (const auto& grid = mZones.grid) {
        const Point at = grid->locate(point);
        if (!(at.x >= 0 && at.x < grid->columns() && at.y >= 0 && at.y < grid->rows())) {
            return -1;
        }
        const Index cell = static_cast<Index>(at.y) * grid->columns() + static_cast<Index>(at.x);
        return std::isnan(mZones.values[cell]) ? -1 : cell;
    }
    const std::span<const Index> near = mIndex.around(point);
    const auto found =
        std::find_if(near.begin(), near.end(), [&](Index zone) { return contains(mZones.shapes[zone], point); });
    return found == near.end() ? -1 : *found;
}

std::vector<Index> ZoneTotals::zonesOf(const Supports& targets, Workers& workers) const {
    std::vector<Index> zones(targets.count());
    workers.forRanges(targets.count(), 1024, [&](Index begin, Index end) {
        Shape scratch;
        for (Index i = begin; i < end; ++i) {
            const Index zone =
                zoneAt(targets.grid() != nullptr ? targets.centre(i) : innerPoint(targets.shape(i, scratch)));
            zones[i] = zone >= 0 && targets.measure(i) < 1.01 * mSupports.measure(zone) ? zone : -1;
        }
    });
    return zones;
}

void ZoneTotals::add(const Supports& targets, const Vector& counts, Workers& workers) {
    const std::vector<Index> zones = zonesOf(targets, workers);
    for (Index i = 0; i < targets.count(); ++i) {
        if (zones[i] >= 0 && std::isfinite(counts[i])) {
            mCounts[zones[i]] += counts[i];
            mAreas[zones[i]] += targets.measure(i);
        }
    }
    if (const Grid* grid = targets.grid()) {
        mCellBounds = grid->bounds().grown(std::min(grid->cellSize().x, grid->cellSize().y) / 2);
    }
}

Vector ZoneTotals::factors(const Supports& targets, Workers& workers) const {
    const Vector exact = tabulate(mCounts.size(), workers, [&](Index zone) {
        if (!(mCounts[zone] > 0)) {
            return missing;
        }
        Shape scratch;
        const bool filled = mCellBounds.empty() ? std::abs(mAreas[zone] / mSupports.measure(zone) - 1) < 0.02
                                                : mCellBounds.contains(mSupports.shape(zone, scratch).bounds());
        return filled ? mZones.values[zone] / mCounts[zone] : missing;
    });
    const std::vector<Index> zones = zonesOf(targets, workers);
    Vector result = mData.zoneFactors->average(targets, 1, workers).cwiseMax(0);
    for (Index i = 0; i < targets.count(); ++i) {
        result[i] = zones[i] >= 0 && !std::isnan(exact[zones[i]]) ? exact[zones[i]] : result[i];
    }
    return result;
}

} // namespace chs
