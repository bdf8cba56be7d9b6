#include "core/series/places.h"

#include "core/api/series.h"
#include "core/geometry/nearest.h"
#include "core/math/types.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <numeric>
#include <set>

namespace chs {
namespace {

using Edges = std::vector<std::array<std::pair<double, double>, 2>>;

// They are the same wherever a ring starts and whichever way it runs. A point is an edge without length.
Edges edgesOf(const Shape& shape) {
    Edges edges;
    const auto pairOf = [](Point at) { return std::isnan(at.x + at.y) ? std::pair(0.0, 0.0) : std::pair(at.x, at.y); };
    for (const std::vector<Point>& part : shape.parts) {
        for (std::size_t v = shape.kind == Shape::Kind::Lines ? 1 : 0; v < part.size(); ++v) {
            const auto from =
                pairOf(shape.kind == Shape::Kind::Points ? part[v] : part[(v + part.size() - 1) % part.size()]);
            edges.push_back({std::min(from, pairOf(part[v])), std::max(from, pairOf(part[v]))});
        }
    }
    std::ranges::sort(edges);
    return edges;
}

} // namespace

std::vector<int> series::numberShapes(const std::vector<Shape>& shapes, std::vector<Shape>& distinct) {
    std::map<Edges, int> known;
    std::vector<int> numbers;
    for (const Shape& shape : shapes) {
        const auto [entry, fresh] = known.try_emplace(edgesOf(shape), static_cast<int>(distinct.size()));
        if (fresh) {
            distinct.push_back(shape);
        }
        numbers.push_back(entry->second);
    }
    return numbers;
}

std::size_t series::snapToStations(Variable& table, const Dating& dating, const Observer& observer) {
    // A station moves by no more than this share of the distance to its nearest neighbour of the same date. The
    // difference that this makes to a field is then far below the error of interpolating it.
    constexpr double stationRadius = 0.03;
    const auto isPoint = [](const Shape& shape) { return shape.kind == Shape::Kind::Points && shape.measure() == 1; };
    const auto shapeOf = [&](std::size_t row) { return dating.places.empty() ? row : dating.places[row]; };
    const std::size_t rows = dating.places.empty() ? table.shapes.size() : dating.places.size();
    if (dating.stacked || dating.steps.size() != rows || !std::ranges::all_of(table.shapes, isPoint) ||
        std::ranges::any_of(dating.places, [&](int i) { return i < 0 || i >= countOf(table.shapes); })) {
        return 0;
    }
    std::map<int, LongArray<NearestPoints::Entry>> byDate;
    for (std::size_t row = 0; row < rows; ++row) {
        byDate[dating.steps[row]].push_back({table.shapes[shapeOf(row)].centroid(), shapeOf(row)});
    }
    const auto fullest = std::ranges::max_element(byDate, {}, [](const auto& date) { return date.second.size(); });
    if (fullest == byDate.end() || fullest->second.size() == table.shapes.size()) {
        return 0;
    }
    const auto distance = [&](Point from, std::size_t to) {
        return std::hypot(from.x - table.shapes[to].centroid().x, from.y - table.shapes[to].centroid().y);
    };
    std::vector<double> spacings;
    const NearestPoints together(fullest->second, observer);
    for (const NearestPoints::Entry& entry : fullest->second) {
        spacings.push_back(distance(entry.position, together.find(entry.position, 2).back()));
    }
    std::ranges::nth_element(spacings, spacings.begin() + countOf(spacings) / 2);
    const double radius = stationRadius * spacings[spacings.size() / 2];
    if (!(radius > 0)) {
        return 0;
    }

    // Two places that were read on one date are two stations, however near.
    std::vector<std::set<int>> dates(table.shapes.size());
    for (std::size_t row = 0; row < rows; ++row) {
        dates[shapeOf(row)].insert(dating.steps[row]);
    }
    std::vector<std::size_t> order(table.shapes.size());
    std::iota(order.begin(), order.end(), 0);
    std::ranges::stable_sort(order, {}, [&](std::size_t i) {
        return std::pair(table.shapes[i].centroid().x, table.shapes[i].centroid().y);
    });
    std::map<std::pair<double, double>, std::vector<std::size_t>> stationsByCell;
    std::size_t moved = 0;
    for (const std::size_t i : order) {
        const Point here = table.shapes[i].centroid();
        const std::pair cell(std::floor(here.x / radius), std::floor(here.y / radius));
        std::size_t station = i;
        for (int k = 0; k < 9; ++k) {
            const int down = k / 3 - 1;
            const auto found = stationsByCell.find({cell.first + k % 3 - 1, cell.second + down});
            for (const std::size_t other : found == stationsByCell.end() ? std::span<std::size_t>() : found->second) {
                const auto shared = [&](int date) { return dates[other].contains(date); };
                if (distance(here, other) <= (station == i ? radius : distance(here, station)) &&
                    std::ranges::none_of(dates[i], shared)) {
                    station = other;
                }
            }
        }
        if (station == i) {
            stationsByCell[cell].push_back(i);
        } else {
            moved += distance(here, station) > 0 ? 1 : 0;
            table.shapes[i] = table.shapes[station];
            dates[station].merge(dates[i]);
        }
    }
    return moved;
}

std::vector<Shape> distinctShapes(const std::vector<Shape>& shapes) {
    std::vector<Shape> distinct;
    series::numberShapes(shapes, distinct);
    return distinct;
}

void mergeShapes(Variable& variable, std::vector<int>& places) {
    std::vector<Shape> distinct;
    const std::vector<int> numbers = series::numberShapes(variable.shapes, distinct);
    std::vector<long long> ids(variable.ids.size() == numbers.size() ? distinct.size() : 0);
    for (std::size_t i = numbers.size(); !ids.empty() && i-- > 0;) {
        ids[numbers[i]] = variable.ids[i];
    }
    variable.ids = std::move(ids);
    variable.shapes = std::move(distinct);
    std::ranges::transform(places, places.begin(), [&](int i) { return numbers.at(i); });
}

} // namespace chs
