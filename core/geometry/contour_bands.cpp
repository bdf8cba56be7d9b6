// Cells whose centres no line separates form a region. One that is bordered by lines of two heights lies between them.
// One with a single height, such as a summit or a plain, lies on the other side of it from its neighbours.
#include "core/geometry/contour_bands.h"

#include "core/geometry/nearest.h"
#include "core/math/bulk.h"

#include <algorithm>
#include <map>
#include <numbers>
#include <set>
#include <utility>

namespace chs {
namespace {

// The way from one cell's centre to that of the next in its row or its column.
struct Way {
    void cross(double position, double height) {
        ++count;
        first = std::min(first, {position, height});
        last = std::max(last, {position, height});
    }

    int count = 0;
    /// The position and the height of the line that is nearest to each end.
    std::pair<double, double> first{infinity, 0};
    std::pair<double, double> last{-infinity, 0};
};

using Places = LongArray<NearestPoints::Entry>;

// The ways that lines cross, by the cells at their ends.
struct Crossings {
    Crossings(const Variable& lines, const Grid& grid, const Workers& workers) {
        for (std::size_t k = 0; k < lines.shapes.size(); ++k) {
            workers.checkCancelled();
            for (const std::vector<Point>& part : lines.shapes[k].parts) {
                for (std::size_t v = 1; v < part.size(); ++v) {
                    add(grid, part[v - 1], part[v], lines.values[k], true);
                    add(grid, part[v - 1], part[v], lines.values[k], false);
                }
            }
        }
    }

    void add(const Grid& grid, Point from, Point to, double height, bool inRows) {
        // With x along the ways, and whole numbers at the centres. The offset keeps a vertex off them.
        const auto local = [&](Point place) {
            const Point at = grid.locate(place);
            constexpr double offset = 0.5 + 1e-6;
            return inRows ? Point{at.x - offset, at.y - offset} : Point{at.y - offset, at.x - offset};
        };
        const Point a = local(from);
        const Point b = local(to);
        const Index along = inRows ? grid.columns() : grid.rows();
        const auto across = static_cast<double>(inRows ? grid.rows() : grid.columns());
        const auto lineAbove = [&](double y) { return static_cast<Index>(std::clamp(std::ceil(y), 0.0, across)); };
        for (Index line = lineAbove(std::min(a.y, b.y)); line < lineAbove(std::max(a.y, b.y)); ++line) {
            const double share = (static_cast<double>(line) - a.y) / (b.y - a.y);
            if (const double x = std::lerp(a.x, b.x, share); x >= 0 && x < static_cast<double>(along - 1)) {
                const auto step = static_cast<Index>(x);
                const Index cell = inRows ? line * along + step : step * grid.columns() + line;
                ways[{cell, cell + (inRows ? 1 : grid.columns())}].cross(x, height);
                places.push_back({{std::lerp(from.x, to.x, share), std::lerp(from.y, to.y, share)}, places.size()});
            }
        }
    }

    std::map<std::pair<Index, Index>, Way> ways;
    Places places;
};

// A ring has none, and the pieces of one contour share theirs.
Places looseEnds(const Variable& lines) {
    std::map<std::pair<double, double>, int> counts;
    for (const Shape& shape : lines.shapes) {
        for (const std::vector<Point>& part : shape.parts) {
            if (!part.empty()) {
                ++counts[{part.front().x, part.front().y}];
                ++counts[{part.back().x, part.back().y}];
            }
        }
    }
    Places ends;
    for (const auto& [place, count] : counts) {
        if (count == 1) {
            ends.push_back({{place.first, place.second}, ends.size()});
        }
    }
    return ends;
}

void measureDistances(const Variable& lines, const Places& crossed, const Grid& grid, std::vector<ContourBand>& bands,
                      Workers& workers) {
    const Places ends = looseEnds(lines);
    const NearestPoints nearestEnd(ends, workers.observer());
    const NearestPoints nearestLine(crossed, workers.observer());
    // Straight lines at random cross a way 2 / pi times for each distance between them.
    const double apart = 4 / std::numbers::pi * std::sqrt(grid.cellArea(0, 0)) * countOf(bands) / countOf(crossed);
    workers.forRanges(countOf(bands), cheapGrain, [&](Index begin, Index end) {
        for (Index i = begin; i < end; ++i) {
            const Index row = i / grid.columns();
            const Point place = grid.at(static_cast<double>(i % grid.columns()) + 0.5, static_cast<double>(row) + 0.5);
            const auto away = [&](const Places& all, const NearestPoints& nearest) {
                const Point other = all[nearest.find(place, 1).front()].position;
                return std::hypot(other.x - place.x, other.y - place.y);
            };
            const double distance = away(crossed, nearestLine);
            bands[i].distance = static_cast<float>(distance / apart);
            bands[i].unmapped =
                ends.empty() ? 0 : static_cast<float>(std::pow(std::fmin(distance / away(ends, nearestEnd), 1), 8));
        }
    });
}

// Calls visit(other) for each cell that shares a side with one and has no line between them.
template <typename Visit>
void forOpenSides(const Grid& grid, const Crossings& crossings, Index cell, const Visit& visit) {
    const Index columns = grid.columns();
    for (const Index other : {cell % columns > 0 ? cell - 1 : -1, cell % columns + 1 < columns ? cell + 1 : -1,
                              cell - columns, cell + columns}) {
        if (other >= 0 && other < columns * grid.rows() &&
            !crossings.ways.contains({std::min(cell, other), std::max(cell, other)})) {
            visit(other);
        }
    }
}

// Regions grow in the mapped area first, so that none runs round the end of a line into the next.
std::vector<int> regionsOf(const Grid& grid, const Crossings& crossings, const std::vector<ContourBand>& bands,
                           const Workers& workers) {
    constexpr float mostUnmapped = 0.9F;
    std::vector<int> regions(bands.size(), -1);
    std::vector<Index> queue;
    const auto grow = [&](std::size_t next, float most) {
        for (; next < queue.size(); ++next) {
            workers.checkCancelled();
            const Index cell = queue[next];
            forOpenSides(grid, crossings, cell, [&](Index other) {
                if (regions[other] < 0 && bands[other].unmapped <= most) {
                    regions[other] = regions[cell];
                    queue.push_back(other);
                }
            });
        }
    };
    int count = 0;
    for (const float most : {mostUnmapped, 1.0F}) {
        grow(0, most);
        for (Index i = 0; i < countOf(bands); ++i) {
            if (regions[i] < 0 && bands[i].unmapped <= most) {
                regions[i] = count++;
                queue.push_back(i);
                grow(queue.size() - 1, most);
            }
        }
    }
    return regions;
}

struct Region {
    std::set<double> heights; ///< Of the lines round it
    int side = 0;             ///< Of its only height: -1 below, 1 above, or 0 if that is not known

    [[nodiscard]] int sideOf(double height) const {
        return heights.size() == 2 ? (height == *heights.begin() ? 1 : -1) : heights.size() == 1 ? side : 0;
    }
};

void findSides(const Crossings& crossings, const std::vector<int>& numbers, std::vector<Region>& regions) {
    const auto learn = [](Region& own, double height, const Region& other, double otherHeight, int lines) {
        if (own.heights.size() != 1 || own.side != 0) {
            return false;
        }
        own.side =
            height != otherHeight ? (height > otherHeight ? 1 : -1) : other.sideOf(height) * (lines % 2 == 0 ? 1 : -1);
        return own.side != 0;
    };
    for (bool learnt = true; std::exchange(learnt, false);) {
        for (const auto& [cells, way] : crossings.ways) {
            Region& first = regions[numbers[cells.first]];
            Region& last = regions[numbers[cells.second]];
            learnt = learn(first, way.first.second, last, way.last.second, way.count) || learnt;
            learnt = learn(last, way.last.second, first, way.first.second, way.count) || learnt;
        }
    }
}

// Maps have wider intervals on high ground. Beyond the outer heights the last interval goes on.
double intervalAt(const std::set<double>& heights, double height, int side) {
    auto above = side > 0 ? heights.upper_bound(height) : heights.lower_bound(height);
    above = above == heights.end() ? std::prev(above) : above == heights.begin() ? std::next(above) : above;
    return *above - *std::prev(above);
}

ContourBand bandOf(const Region& region, const std::set<double>& all, ContourBand band) {
    if (region.heights.empty()) {
        band.interval = static_cast<float>(*all.rbegin() - *all.begin());
        return band;
    }
    double low = *region.heights.begin();
    double high = *region.heights.rbegin();
    const double interval = (high - low) / std::max(countOf(region.heights) - 1, 1);
    if (region.heights.size() == 1) {
        high += region.side >= 0 ? intervalAt(all, high, 1) : 0;
        low -= region.side <= 0 ? intervalAt(all, low, -1) : 0;
    }
    // A broken line lets a region reach more heights, and then it may also pass them.
    band.low = region.heights.size() > 2 ? low - interval : low;
    band.high = region.heights.size() > 2 ? high + interval : high;
    band.interval = static_cast<float>(interval > 0 ? interval : high - low);
    return band;
}

} // namespace

std::vector<ContourBand> contourBands(const Variable& lines, const Grid& grid, Workers& workers) {
    const Crossings crossings(lines, grid, workers);
    const std::set<double> heights(lines.values.begin(), lines.values.end());
    if (crossings.ways.empty() || heights.size() < 2) {
        return {};
    }
    std::vector<ContourBand> bands(grid.cellCount());
    measureDistances(lines, crossings.places, grid, bands, workers);
    const std::vector<int> numbers = regionsOf(grid, crossings, bands, workers);
    std::vector<Region> regions(std::ranges::max(numbers) + 1);
    for (const auto& [cells, way] : crossings.ways) {
        regions[numbers[cells.first]].heights.insert(way.first.second);
        regions[numbers[cells.second]].heights.insert(way.last.second);
    }
    findSides(crossings, numbers, regions);
    for (std::size_t i = 0; i < bands.size(); ++i) {
        bands[i] = bandOf(regions[numbers[i]], heights, bands[i]);
    }
    return bands;
}

} // namespace chs
