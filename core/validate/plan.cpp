#include "core/validate/plan.h"

#include "core/base/sample_rows.h"
#include "core/geometry/adjoin.h"
#include "core/geometry/surface.h"
#include "core/rules/splines.h"
#include "core/stats/family/family.h"
#include "core/validate/merging.h"
#include "core/validate/sampling.h"

#include <algorithm>

namespace chs::validation {
namespace {

constexpr Index sampled = 2000;

double sideOf(const Grid& grid) {
    return std::min(grid.cellSize().x, grid.cellSize().y);
}

bool hasGaps(const Response& source) {
    return std::ranges::any_of(valuesOf(source), [](double value) { return std::isnan(value); });
}

// True if the map's task is to share each value out within its support. A map that smooths its values has another
// task, and would lose a test by merging: the noise of a held-out value is also in the merged one.
bool downscales(const Problem& problem, const Response& source, bool keepsTotals,
                const LongArray<std::size_t>& supports) {
    // With fewer merged values than this, the fit would have little in common with the map's.
    constexpr std::size_t fewestMerged = 6;
    const FamilyModel& family = familyOf(source.family);
    const bool exact =
        source.noise == Noise::None || (source.noise == Noise::Automatic && problem.responses.size() <= 1);
    if (source.atCentroids || !(family.measured() ? exact : family.counted() && keepsTotals)) {
        return false;
    }
    ShapeReader shapes(source);
    const auto polygon = [&](std::size_t i) { return shapes[i].kind == Shape::Kind::Polygon; };
    const bool finer = source.grid
                           ? problem.outputCellSize < rules::finerCells * sideOf(*source.grid) || !hasGaps(source)
                           : std::ranges::all_of(supports, polygon) && adjoin(source);
    return finer && groupNeighbours(source).count >= fewestMerged;
}

// The mean distance from each place to the value of this rank in nearness, from 0.
double meanDistance(const std::vector<Point>& places, const Response& source, const NearestPoints& nearest,
                    std::size_t rank) {
    double sum = 0;
    for (const Point place : places) {
        const Point other = centreOf(source, nearest.find(place, rank + 1).back());
        sum += std::hypot(other.x - place.x, other.y - place.y);
    }
    return sum / countOf(places);
}

// The mean distances to the nearest value: from the places that the map has to estimate, and from the values.
std::pair<double, double> distancesOf(const Problem& problem, const Response& source,
                                      const LongArray<std::size_t>& supports, const Observer& observer) {
    const std::span<const double> values = valuesOf(source);
    const auto count = static_cast<Index>(values.size());
    // In a raster, only a cell beside a gap can be the nearest to any.
    const auto besideGap = [&](Index i) {
        const Index columns = source.grid->columns();
        return std::ranges::any_of(std::array{i - 1, i + 1, i - columns, i + columns},
                                   [&](Index k) { return k >= 0 && k < count && std::isnan(values[k]); });
    };
    LongArray<NearestPoints::Entry> entries;
    Box bounds;
    for (const std::size_t i : supports) {
        if (!source.grid || besideGap(static_cast<Index>(i))) {
            entries.push_back({centreOf(source, i), i});
            bounds.include(entries.back().position);
        }
    }
    if (entries.empty()) {
        return {};
    }
    std::vector<Point> own;
    for (const Index k : sampleRows(countOf(entries), sampled, [](Index /*k*/) { return true; })) {
        own.push_back(entries[k].position);
    }
    const NearestPoints nearest(std::move(entries), observer);
    const Box& extent = problem.outputExtent.empty() ? bounds : problem.outputExtent;
    const Grid cells = source.grid ? *source.grid : Grid::over(extent, 45, 45);
    const Supports map(cells);
    std::vector<Point> places;
    for (const Index i :
         sampleRows(map.count(), sampled, [&](Index k) { return !source.grid || std::isnan(values[k]); })) {
        places.push_back(map.centre(i));
    }
    return {meanDistance(places, source, nearest, 0),
            source.grid ? sideOf(cells) : meanDistance(own, source, nearest, 1)};
}

} // namespace

Plan planFor(const Problem& problem, const Response& source, bool keepsTotals, const ValidationOptions& options,
             const Observer& observer) {
    if (options.split != Split::LikeMap) {
        return {options.split};
    }
    const PlainMethod filling = source.grid ? PlainMethod::GapFilling : PlainMethod::InverseDistance;
    if (options.blockSize > 0) {
        return {Split::Blocks, filling};
    }
    const LongArray<std::size_t> supports = usedSupports(source);
    if (downscales(problem, source, keepsTotals, supports)) {
        const bool means = familyOf(source.family).measured() && source.aggregation == Aggregation::Mean;
        return {Split::Merged, source.grid && means ? PlainMethod::Lanczos : PlainMethod::AreaWeighting};
    }
    // A place in a square lies a sixth of its side from the edge on average, and the next value half a spacing beyond.
    // Blocks under five spacings wide would hold out little more than random folds do, in which a fifth of the
    // neighbours are gone too.
    const auto [fromMap, spacing] = distancesOf(problem, source, supports, observer);
    const double side = 6 * (fromMap - spacing / 2);
    return side > 5 * spacing ? Plan{Split::Blocks, filling, side} : Plan{Split::Random, filling};
}

} // namespace chs::validation
