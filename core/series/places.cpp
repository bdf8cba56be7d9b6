#include "core/series/places.h"

#include "core/api/series.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <map>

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
