#include "plugin/input/cell_shapes.h"

#include "plugin/framework/run.h"
#include "plugin/framework/strings.h"
#include "plugin/input/world_edge.h"

#include <algorithm>
#include <cmath>

namespace chs::plugin {
namespace {

// Frame units of an edge that may be drawn straight.
constexpr double straightEnough = 1.5e5;

struct Corner {
    Point position;
    Point image;
};

Point between(const Projector& projector, Point from, Point to, double t) {
    const double across = projector.turn() > 0 ? std::remainder(to.x - from.x, projector.turn()) : to.x - from.x;
    return {from.x + t * across, from.y + t * (to.y - from.y)};
}

Corner lastOnEarth(const Projector& projector, Corner inside, Point outside) {
    for (int step = 0; step < 14; ++step) {
        const Point middle = between(projector, inside.position, outside, 0.5);
        if (const Point image = projector.onEarth(middle); isFinite(image)) {
            inside = {middle, image};
        } else {
            outside = middle;
        }
    }
    return inside;
}

template <typename Corners> double nativeArea(const Corners& corners) {
    std::vector<Point> ring;
    std::transform(corners.begin(), corners.end(), std::back_inserter(ring),
                   [](const Corner& c) { return c.position; });
    return Shape::polygon(std::move(ring)).measure();
}

// Without parts if the cell is off the Earth.
Shape cellOf(const Projector& projector, const std::array<Corner, 4>& corners) {
    std::vector<Corner> kept;
    bool whole = true;
    for (std::size_t k = 0; k < corners.size(); ++k) {
        const Corner& own = corners.at(k);
        const Corner& next = corners.at((k + 1) % corners.size());
        if (!isFinite(own.position) || !isFinite(next.position)) {
            return {};
        }
        if (isFinite(own.image)) {
            kept.push_back(own);
        }
        if (isFinite(own.image) != isFinite(next.image)) {
            whole = false;
            kept.push_back(isFinite(own.image) ? lastOnEarth(projector, own, next.position)
                                               : lastOnEarth(projector, next, own.position));
        }
    }
    if (kept.size() < 3 || (!whole && nativeArea(kept) < 1e-4 * nativeArea(corners))) {
        return {};
    }
    const Box& world = projector.world();
    std::vector<Point> ring{kept.front().image};
    for (std::size_t k = 0; k < kept.size(); ++k) {
        const Corner& next = kept[(k + 1) % kept.size()];
        const Point end = nearestImage(next.image, ring.back(), world);
        const double pieces =
            std::min(16.0, std::ceil(std::hypot(end.x - ring.back().x, end.y - ring.back().y) / straightEnough));
        for (int piece = 1; piece < static_cast<int>(pieces); ++piece) {
            const Point position = between(projector, kept[k].position, next.position, piece / pieces);
            if (const Point image = projector.toFrame(position, ring.back()); isFinite(image)) {
                ring.push_back(image);
            }
        }
        ring.push_back(nearestImage(next.image, ring.back(), world));
    }
    Shape shape;
    addWrappedRing(shape, std::move(ring), false, world);
    return shape.measure() > 0 ? shape : Shape();
}

} // namespace

CornerAt cornersOf(const GridSpec& cells) {
    return [t = cells.transform](int column, int row) {
        return Point{t[0] + column * t[1] + row * t[2], t[3] + column * t[4] + row * t[5]};
    };
}

void forEachCell(Run& run, const Projector& projector, const CornerAt& corner, const Window& window,
                 const std::function<bool(std::size_t)>& wanted, const std::function<void(std::size_t, Shape)>& take) {
    // The corners above and below a row, each transformed when it is first needed.
    std::array<std::vector<std::optional<Corner>>, 2> edges;
    edges[1].resize(static_cast<std::size_t>(window.columns) + 1);
    std::size_t index = 0;
    for (int row = 0; row < window.rows; ++row) {
        run.checkCancelled();
        run.progress(1.0 * row / window.rows);
        edges[0] = std::exchange(edges[1], std::vector<std::optional<Corner>>(edges[1].size()));
        const auto at = [&](int column, int below) {
            std::optional<Corner>& known = edges.at(static_cast<std::size_t>(below))[static_cast<std::size_t>(column)];
            if (!known) {
                const Point position = corner(window.column + column, window.row + row + below);
                known = {position, isFinite(position) ? projector.onEarth(position) : position};
            }
            return *known;
        };
        for (int column = 0; column < window.columns; ++column, ++index) {
            if (wanted(index)) {
                Shape shape = cellOf(projector, {at(column, 0), at(column + 1, 0), at(column + 1, 1), at(column, 1)});
                if (!shape.parts.empty()) {
                    take(index, std::move(shape));
                }
            }
        }
    }
}

std::vector<Point> imagesOf(const Projector& projector, const Outline& outline) {
    std::vector<Point> images;
    std::vector<Point> inside;
    std::vector<Point> outside;
    for (const Point& position : outline.points) {
        const Point image = projector.onEarth(position);
        (isFinite(image) ? inside : outside).push_back(position);
        if (isFinite(image)) {
            images.push_back(image);
        }
    }
    for (std::size_t i = 0; i < outside.size() && !inside.empty(); ++i) {
        const auto away = [&to = outside[i]](Point from) { return std::hypot(from.x - to.x, from.y - to.y); };
        const Point nearest =
            *std::min_element(inside.begin(), inside.end(), [&](Point a, Point b) { return away(a) < away(b); });
        images.push_back(lastOnEarth(projector, {nearest, projector.onEarth(nearest)}, outside[i]).image);
    }
    return images;
}

Footprint footprintOf(const Projector& projector, const GridSpec& cells) {
    const Box& world = projector.world();
    if (const std::optional<Grid> grid = projector.smoothGrid(cells)) {
        Box box = grid->bounds();
        if (!world.empty() && !world.grown(grid->cellSize().x).contains(box)) {
            box = {world.xMin, box.yMin, world.xMax, box.yMax};
        }
        return {box, std::min(grid->cellSize().x, grid->cellSize().y), true};
    }
    constexpr int steps = 96;
    const Grid native = cells.native();
    Box box;
    std::vector<double> sides;
    for (int j = 0; j <= steps; ++j) {
        for (int i = 0; i <= steps; ++i) {
            const Point at{1.0 * cells.columns * i / steps, 1.0 * cells.rows * j / steps};
            const Point image = projector.onEarth(native.at(at.x, at.y));
            if (!isFinite(image)) {
                continue;
            }
            box.include(image);
            const Point next = projector.toFrame(native.at(at.x + 1, at.y), image);
            if (isFinite(next)) {
                sides.push_back(std::hypot(next.x - image.x, next.y - image.y));
            }
        }
    }
    if (sides.empty()) {
        refuse(qtr("Its cells near %1, %2 in %3 cannot be transformed to the CRS of the first response. Check that "
                   "both layers have the right CRS.",
                   cells.transform[0], cells.transform[3], crsName(cells.crs)));
    }
    // The steps stop short of the edge of the Earth.
    box = box.grown(0.02 * std::max(box.width(), box.height()));
    if (!world.empty()) {
        box = {std::max(box.xMin, world.xMin), std::max(box.yMin, world.yMin), std::min(box.xMax, world.xMax),
               std::min(box.yMax, world.yMax)};
    }
    const auto median = sides.begin() + std::ssize(sides) / 2;
    std::nth_element(sides.begin(), median, sides.end());
    return {box, *median, false};
}

} // namespace chs::plugin
