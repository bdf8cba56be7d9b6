#include "core/geometry/cell_plane.h"

#include "core/math/types.h"

#include <algorithm>

namespace chs {
namespace {

// In cells. The meshes of two grids in one CRS stray from each other by less.
constexpr double straying = 0.01;

template <typename Visit> void forEachProbe(const Box& box, int steps, const Visit& visit) {
    for (int j = 0; j <= steps; ++j) {
        for (int i = 0; i <= steps; ++i) {
            visit(
                Point{std::lerp(box.xMin, box.xMax, 1.0 * i / steps), std::lerp(box.yMin, box.yMax, 1.0 * j / steps)});
        }
    }
}

Box positionsOf(const Grid& grid) {
    return {0, 0, 1.0 * grid.columns(), 1.0 * grid.rows()};
}

struct Line {
    double first = 0;
    double step = 0;
};

// Through pairs of a position in another grid and one in the raster. A ratio and an offset that are close to whole are
// made whole.
std::optional<Line> lineThrough(const std::vector<std::pair<Point, Point>>& pairs, double Point::*axis) {
    const auto [low, high] = std::ranges::minmax(pairs, {}, [&](const auto& pair) { return pair.first.*axis; });
    const double step = (high.second.*axis - low.second.*axis) / (high.first.*axis - low.first.*axis);
    const double whole = std::abs(step) < 1 ? 1 / std::round(1 / step) : std::round(step);
    const double unit = std::min(std::abs(whole), 1.0);
    const auto startFor = [axis, &from = low](double own) { return from.second.*axis - own * (from.first.*axis); };
    for (const Line line : {Line{unit * std::round(startFor(whole) / unit), whole}, Line{startFor(step), step}}) {
        const auto close = [&](const auto& pair) {
            return std::abs(line.first + line.step * (pair.first.*axis) - pair.second.*axis) < straying;
        };
        if (std::abs(step) > 0 && std::ranges::all_of(pairs, close)) {
            return line;
        }
    }
    return std::nullopt;
}

} // namespace

CellPlane::CellPlane(Grid cells) : mCells(std::move(cells)), mSize(mCells.cellSize()) {
    const Point a = mCells.at(mCells.columns() / 2.0, mCells.rows() / 2.0);
    const Point b = mCells.at(mCells.columns() / 2.0 + 1, mCells.rows() / 2.0);
    const Point c = mCells.at(mCells.columns() / 2.0, mCells.rows() / 2.0 + 1);
    mSize.y = std::copysign(mSize.y, (b.x - a.x) * (c.y - a.y) - (b.y - a.y) * (c.x - a.x));
}

double CellPlane::distortion() const {
    double most = 1;
    forEachProbe({0, 0, mCells.columns() - 1.0, mCells.rows() - 1.0}, 8, [&](Point cell) {
        const Point at = mCells.at(cell.x, cell.y);
        const auto side = [&](Point to) { return std::hypot(to.x - at.x, to.y - at.y); };
        const double width = side(mCells.at(cell.x + 1, cell.y)) / mSize.x;
        const double height = side(mCells.at(cell.x, cell.y + 1)) / std::abs(mSize.y);
        const Point back = mCells.locate(at);
        const bool traced = std::hypot(back.x - cell.x, back.y - cell.y) < straying;
        most = std::max({most, width, 1 / width, height, 1 / height, traced ? 1 : infinity});
    });
    return most;
}

Point CellPlane::fromFrame(Point position) const {
    const Point cell = mCells.locate(position);
    return {cell.x * mSize.x, cell.y * mSize.y};
}

Shape CellPlane::fromFrame(const Shape& shape) const {
    const double longest = std::max(mCells.columns() * mSize.x, mCells.rows() * std::abs(mSize.y)) / 200;
    Shape result{shape.kind, {}};
    for (const std::vector<Point>& part : shape.parts) {
        std::vector<Point>& image = result.parts.emplace_back();
        for (std::size_t v = 0; v < part.size(); ++v) {
            const Point a = part[v];
            const Point b = part[(v + 1) % part.size()];
            const bool joined =
                shape.kind == Shape::Kind::Polygon || (shape.kind == Shape::Kind::Lines && v + 1 < part.size());
            const int steps =
                joined ? 1 + static_cast<int>(std::fmin(std::hypot(b.x - a.x, b.y - a.y) / longest, 400.0)) : 1;
            for (int k = 0; k < steps; ++k) {
                image.push_back(
                    fromFrame(Point{std::lerp(a.x, b.x, 1.0 * k / steps), std::lerp(a.y, b.y, 1.0 * k / steps)}));
            }
        }
    }
    return result;
}

// Only places that both cover can tell, since a mesh goes straight on beyond its edge.
std::optional<Grid> CellPlane::linedUp(const Grid& grid) const {
    std::vector<std::pair<Point, Point>> pairs;
    const auto within = [](const Grid& own, Point at) {
        return positionsOf(own).grown(straying).contains({at.x, at.y, at.x, at.y});
    };
    const auto add = [&](Point theirs, Point ours) {
        if (within(grid, theirs) && within(mCells, ours)) {
            pairs.emplace_back(theirs, ours);
        }
    };
    forEachProbe(positionsOf(grid), 8, [&](Point at) { add(at, mCells.locate(grid.at(at.x, at.y))); });
    forEachProbe(positionsOf(mCells), 8, [&](Point at) { add(grid.locate(mCells.at(at.x, at.y)), at); });
    const auto x = pairs.size() >= 25 ? lineThrough(pairs, &Point::x) : std::nullopt;
    const auto y = x ? lineThrough(pairs, &Point::y) : std::nullopt;
    if (!x || !y) {
        return std::nullopt;
    }
    return Grid::affine(grid.columns(), grid.rows(),
                        {x->first * mSize.x, x->step * mSize.x, 0, y->first * mSize.y, 0, y->step * mSize.y});
}

Grid CellPlane::fromFrame(const Grid& grid) const {
    std::optional<Grid> even = linedUp(grid);
    return even ? std::move(*even) : Grid::mapped(grid.columns(), grid.rows(), [&](double column, double row) {
        return fromFrame(grid.at(column, row));
    });
}

Box CellPlane::fromFrame(const Box& box) const {
    return box.empty() ? box : fromFrame(Shape::rectangle(box)).bounds();
}

Box CellPlane::extentFromFrame(const Box& box) const {
    const Box image = fromFrame(box);
    const Box bounds = mCells.bounds();
    const double beyond =
        std::max({bounds.xMin - box.xMin, box.xMax - bounds.xMax, bounds.yMin - box.yMin, box.yMax - bounds.yMax});
    const double side = std::max(mSize.x, std::abs(mSize.y));
    if (box.empty() || beyond > 4 * side) {
        return image;
    }
    const Box own = fromFrame(mCells).bounds().grown(beyond > straying * side ? 2 * beyond : 0);
    return {std::max(image.xMin, own.xMin), std::max(image.yMin, own.yMin), std::min(image.xMax, own.xMax),
            std::min(image.yMax, own.yMax)};
}

Box CellPlane::toFrame(const Box& box) const {
    Box result;
    forEachProbe(box, 64, [&](Point at) { result.include(mCells.at(at.x / mSize.x, at.y / mSize.y)); });
    return result;
}

double CellPlane::density(Point position) const {
    const Point cell = mCells.locate(position);
    const auto inside = [](double at, int count) {
        return static_cast<int>(std::fmin(std::fmax(at, 0.0), count - 1.0));
    };
    return mCells.cellArea(inside(cell.x, mCells.columns()), inside(cell.y, mCells.rows())) /
           mCells.cellArea(mCells.columns() / 2, mCells.rows() / 2);
}

} // namespace chs
