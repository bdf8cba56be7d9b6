#include "core/validate/merging.h"

#include "core/geometry/windows.h"
#include "core/stats/family/family.h"
#include "core/validate/sampling.h"

#include <algorithm>

namespace chs::validation {
namespace {

bool isKnown(const Response& source, std::size_t i) {
    return std::isfinite(valuesOf(source)[i]) && (source.censoring.empty() || source.censoring[i] == Censoring::None);
}

void groupCells(const Response& source, Groups& groups) {
    const Grid& grid = *source.grid;
    const Window even{0, 0, grid.columns() / 2 * 2, grid.rows() / 2 * 2};
    if (even.columns == 0 || even.rows == 0) {
        return;
    }
    groups.grid = gridOf(grid, even, 2);
    const auto columns = static_cast<std::size_t>(grid.columns());
    for (std::size_t k = 0; k < groups.grid->cellCount(); ++k) {
        const std::size_t first = 2 * (k / (columns / 2) * columns + k % (columns / 2));
        const std::array cells{first, first + 1, first + columns, first + columns + 1};
        if (std::ranges::all_of(cells, [&](std::size_t i) { return isKnown(source, i); })) {
            std::ranges::for_each(cells, [&](std::size_t i) { groups.of[i] = k; });
            ++groups.count;
        }
    }
}

// Halves the polygons across their longer side, again and again.
void groupPolygons(std::span<NearestPoints::Entry> members, Groups& groups) {
    if (members.size() <= 3) {
        std::ranges::for_each(members, [&](const auto& member) { groups.of[member.id] = groups.count; });
        groups.count += members.empty() ? 0 : 1;
        return;
    }
    Box box;
    std::ranges::for_each(members, [&](const auto& member) { box.include(member.position); });
    const std::size_t half = members.size() / 2;
    std::ranges::nth_element(members, members.begin() + static_cast<Index>(half), {}, [&](const auto& member) {
        const Point at = member.position;
        return box.width() > box.height() ? std::pair(at.x, at.y) : std::pair(at.y, at.x);
    });
    groupPolygons(members.first(half), groups);
    groupPolygons(members.subspan(half), groups);
}

} // namespace

Groups groupNeighbours(const Response& source) {
    Groups groups{LongArray<std::size_t>(valuesOf(source).size(), Groups::none), 0, {}};
    if (source.grid) {
        groupCells(source, groups);
        return groups;
    }
    LongArray<NearestPoints::Entry> members;
    for (const std::size_t i : usedSupports(source)) {
        if (isKnown(source, i)) {
            members.push_back({centreOf(source, i), i});
        }
    }
    groupPolygons(members, groups);
    return groups;
}

Response merged(const Response& source, const Groups& groups, const Surface* exposure, Workers& workers) {
    const std::size_t count = groups.grid ? groups.grid->cellCount() : groups.count;
    Response result = withoutSupports(source);
    result.grid = groups.grid;
    // The held-out cells are blurred as well, so they are the truth, and the merged ones are their plain means.
    result.blur = 0;
    result.shapes.resize(groups.grid ? 0 : count, Shape{Shape::Kind::Polygon, {}});
    result.values.resize(count);
    result.knownSd.resize(knownSdsOf(source).empty() ? 0 : count);
    result.sizes.resize(sizesOf(source).empty() ? 0 : count);
    const bool means = familyOf(source.family).measured() && source.aggregation == Aggregation::Mean;
    const Vector people = means && exposure != nullptr ? exposure->average(Supports::of(source), 0, workers) : Vector();
    std::vector<double> weights(count);
    ShapeReader shapes(source);
    for (std::size_t i = 0; i < groups.of.size(); ++i) {
        const std::size_t k = groups.of[i];
        if (k == Groups::none) {
            continue;
        }
        // Where nobody lives, area decides.
        const double weight =
            means ? measureOf(source, i) * (people.size() > 0 ? std::max(people[static_cast<Index>(i)], 1e-100) : 1)
                  : 1;
        weights[k] = means ? weights[k] + weight : 1;
        result.values[k] += weight * valuesOf(source)[i];
        if (!result.knownSd.empty()) {
            result.knownSd[k] = std::hypot(result.knownSd[k], weight * knownSdsOf(source)[i]);
        }
        if (!result.sizes.empty()) {
            result.sizes[k] += sizesOf(source)[i];
        }
        if (!groups.grid) {
            std::ranges::copy(shapes[i].parts, std::back_inserter(result.shapes[k].parts));
        }
    }
    for (std::vector<double>* figures : {&result.values, &result.knownSd}) {
        std::transform(figures->begin(), figures->end(), weights.begin(), figures->begin(), std::divides());
    }
    // Rounding must not carry a mean of equal values past a bound.
    for (double& value : result.values) {
        value = source.range ? std::clamp(value, source.range->low, source.range->high) : value;
    }
    return result;
}

} // namespace chs::validation
