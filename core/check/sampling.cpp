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
        return variable.shapes[index];
    }
    const auto [column, row] = columnAndRow(*variable.grid, index);
    return variable.grid->cell(column, row);
}

namespace validation {

Point centreOf(const Variable& variable, std::size_t index) {
    if (!variable.grid) {
        return variable.shapes[index].centroid();
    }
    const auto [column, row] = columnAndRow(*variable.grid, index);
    return variable.grid->at(column + 0.5, row + 0.5);
}

double measureOf(const Variable& variable, std::size_t index) {
    if (!variable.grid) {
        return variable.shapes[index].measure();
    }
    const auto [column, row] = columnAndRow(*variable.grid, index);
    return variable.grid->cellArea(column, row);
}

std::vector<std::size_t> usedSupports(const Variable& variable) {
    std::vector<std::size_t> used;
    for (std::size_t i = 0; i < variable.values.size(); ++i) {
        if (std::isfinite(variable.values[i]) && (variable.grid || variable.shapes[i].measure() > 0)) {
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

struct NearestPoints::Search {
    Point position;
    std::size_t count = 1;
    /// Squared distance and id, sorted.
    std::vector<std::pair<double, std::size_t>> best;
    /// How far the position lies outside the box of the current range.
    Point outside;

    [[nodiscard]] bool admits(double squared) const { return best.size() < count || squared < best.back().first; }
};

NearestPoints::NearestPoints(std::vector<Entry> entries, const Observer& observer)
    : mEntries(std::move(entries)), mByX(mEntries.size()) {
    build(0, mEntries.size(), observer);
}

void NearestPoints::build(std::size_t from, std::size_t to, const Observer& observer) {
    if (to - from < 2) {
        return;
    }
    if (to - from > 10000 && observer.cancelled()) {
        throw Cancelled();
    }
    Box box;
    for (std::size_t i = from; i < to; i += 1 + (to - from) / 16) {
        box.include(mEntries[i].position);
    }
    const std::size_t middle = (from + to) / 2;
    const bool byX = box.width() >= box.height();
    const auto key = [byX](const Entry& e) { return std::pair(byX ? e.position.x : e.position.y, e.id); };
    const auto at = [&](std::size_t i) { return mEntries.begin() + static_cast<std::ptrdiff_t>(i); };
    std::nth_element(at(from), at(middle), at(to), [&](const Entry& a, const Entry& b) { return key(a) < key(b); });
    mByX[middle] = byX;
    build(from, middle, observer);
    build(middle + 1, to, observer);
}

void NearestPoints::visit(std::size_t from, std::size_t to, Search& search) const {
    if (from >= to || !search.admits(search.outside.x * search.outside.x + search.outside.y * search.outside.y)) {
        return;
    }
    const std::size_t middle = (from + to) / 2;
    const Entry& entry = mEntries[middle];
    const Point offset{search.position.x - entry.position.x, search.position.y - entry.position.y};
    const std::pair found(offset.x * offset.x + offset.y * offset.y, entry.id);
    if (search.admits(found.first)) {
        search.best.insert(std::upper_bound(search.best.begin(), search.best.end(), found), found);
        search.best.resize(std::min(search.best.size(), search.count));
    }
    const double across = mByX[middle] ? offset.x : offset.y;
    double& outside = mByX[middle] ? search.outside.x : search.outside.y;
    visit(across < 0 ? from : middle + 1, across < 0 ? middle : to, search);
    const double before = std::exchange(outside, across);
    visit(across < 0 ? middle + 1 : from, across < 0 ? to : middle, search);
    outside = before;
}

std::vector<std::size_t> NearestPoints::find(Point position, std::size_t count) const {
    Search search{position, count, {}, {}};
    visit(0, mEntries.size(), search);
    std::vector<std::size_t> ids;
    ids.reserve(search.best.size());
    for (const auto& found : search.best) {
        ids.push_back(found.second);
    }
    return ids;
}

} // namespace validation
} // namespace chs
