#include "core/check/sampling.h"

#include "core/api/errors.h"
#include "core/data/box_index.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace chs {
namespace {

std::pair<int, int> columnAndRow(const Grid& grid, std::size_t index) {
    const auto columns = static_cast<std::size_t>(grid.columns());
    return {static_cast<int>(index % columns), static_cast<int>(index / columns)};
}

std::vector<Point> alongLines(const Shape& lines, int count) {
    std::vector<Point> points;
    const double step = lines.measure() / count;
    double next = step / 2;
    for (const auto& part : lines.parts) {
        for (std::size_t i = 1; i < part.size() && step > 0; ++i) {
            const Point a = part[i - 1];
            const Point b = part[i];
            const double length = std::hypot(b.x - a.x, b.y - a.y);
            while (next < length) {
                points.push_back({a.x + (b.x - a.x) * next / length, a.y + (b.y - a.y) * next / length});
                next += step;
            }
            next -= length;
        }
    }
    return points;
}

} // namespace

Shape supportOf(const Variable& variable, std::size_t index) {
    if (!variable.grid) {
        return ShapeReader(variable)[index];
    }
    const auto [column, row] = columnAndRow(*variable.grid, index);
    return variable.grid->cell(column, row);
}

namespace validation {

Point centreOf(const Variable& variable, std::size_t index) {
    if (!variable.grid) {
        return ShapeReader(variable)[index].centroid();
    }
    const auto [column, row] = columnAndRow(*variable.grid, index);
    return variable.grid->at(column + 0.5, row + 0.5);
}

double measureOf(const Variable& variable, std::size_t index) {
    if (!variable.grid) {
        return ShapeReader(variable)[index].measure();
    }
    const auto [column, row] = columnAndRow(*variable.grid, index);
    return variable.grid->cellArea(column, row);
}

LongArray<std::size_t> usedSupports(const Variable& variable) {
    const std::span<const double> values = valuesOf(variable);
    ShapeReader shapes(variable);
    LongArray<std::size_t> used;
    for (std::size_t i = 0; i < values.size(); ++i) {
        if (std::isfinite(values[i]) && (variable.grid || shapes[i].measure() > 0)) {
            used.push_back(i);
        }
    }
    return used;
}

std::optional<std::size_t> cellAt(const Grid& grid, Point position) {
    const Point place = grid.locate(position);
    if (!(place.x >= 0 && place.x < grid.columns() && place.y >= 0 && place.y < grid.rows())) {
        return std::nullopt;
    }
    return static_cast<std::size_t>(place.y) * static_cast<std::size_t>(grid.columns()) +
           static_cast<std::size_t>(place.x);
}

std::vector<Point> samplePoints(const Shape& shape, int across) {
    std::vector<Point> points;
    if (shape.kind == Shape::Kind::Lines) {
        points = alongLines(shape, 2 * across);
    } else if (shape.kind == Shape::Kind::Points) {
        for (const auto& part : shape.parts) {
            points.insert(points.end(), part.begin(), part.end());
        }
    } else {
        const Box box = shape.bounds();
        for (int j = 0; j < across; ++j) {
            const double y = box.yMin + box.height() * (j + 0.5) / across;
            const std::vector<double> edges = crossings(shape, y);
            for (int i = 0; i < across; ++i) {
                const double x = box.xMin + box.width() * (i + 0.5) / across;
                if (isInside(edges, x)) {
                    points.push_back({x, y});
                }
            }
        }
    }
    if (points.empty()) {
        points.push_back(shape.centroid());
    }
    return points;
}

} // namespace validation
} // namespace chs
