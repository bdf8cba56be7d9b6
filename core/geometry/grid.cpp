#include "core/api/errors.h"
#include "core/api/geometry.h"
#include "core/api/text.h"

#include <algorithm>
#include <cmath>

namespace chs {
namespace {

constexpr int finestMesh = 513;
// How far, in cells, the mesh may stray from the true mapping.
constexpr double meshTolerance = 1e-4;

double distance(Point a, Point b) {
    return std::hypot(a.x - b.x, a.y - b.y);
}

Point between(Point a, Point b, double t) {
    return {a.x + t * (b.x - a.x), a.y + t * (b.y - a.y)};
}

std::vector<Point> sampleMesh(int columns, int rows, int nodes, const std::function<Point(double, double)>& toFrame) {
    std::vector<Point> mesh;
    for (int j = 0; j < nodes; ++j) {
        for (int i = 0; i < nodes; ++i) {
            mesh.push_back(toFrame(1.0 * columns * i / (nodes - 1), 1.0 * rows * j / (nodes - 1)));
        }
    }
    return mesh;
}

} // namespace

Grid::Grid(int columns, int rows, int meshColumns, int meshRows, std::vector<Point> mesh)
    : mColumns(columns), mRows(rows), mMeshColumns(meshColumns), mMeshRows(meshRows), mMesh(std::move(mesh)) {
    const auto finite = [](Point p) { return std::isfinite(p.x) && std::isfinite(p.y); };
    if (columns < 1 || rows < 1 || meshColumns < 2 || meshRows < 2 ||
        mMesh.size() != static_cast<std::size_t>(meshColumns) * static_cast<std::size_t>(meshRows) ||
        !std::all_of(mMesh.begin(), mMesh.end(), finite) || !(cellArea(columns / 2, rows / 2) > 0)) {
        throw InputError(tr("The cells of a raster have no valid position. Check its extent, cell size and CRS."));
    }
    const Point size = cellSize();
    const double tolerance = meshTolerance * std::min(size.x, size.y);
    mRectilinear = true;
    const auto width = static_cast<std::size_t>(meshColumns);
    for (std::size_t k = 0; k < mMesh.size() && mRectilinear; ++k) {
        mRectilinear = std::abs(mMesh[k].x - mMesh[k % width].x) <= tolerance &&
                       std::abs(mMesh[k].y - mMesh[k - k % width].y) <= tolerance;
    }
}

Grid Grid::affine(int columns, int rows, const std::array<double, 6>& transform) {
    const auto toFrame = [&t = transform](double column, double row) {
        return Point{t[0] + column * t[1] + row * t[2], t[3] + column * t[4] + row * t[5]};
    };
    return {columns, rows, 2, 2, sampleMesh(columns, rows, 2, toFrame)};
}

Grid Grid::over(const Box& box, int columns, int rows) {
    return affine(columns, rows, {box.xMin, box.width() / columns, 0, box.yMax, 0, -box.height() / rows});
}

Grid Grid::mapped(int columns, int rows, const std::function<Point(double, double)>& toFrame) {
    Grid grid(columns, rows, 2, 2, sampleMesh(columns, rows, 2, toFrame));
    while (grid.mMeshColumns < finestMesh) {
        // The first check takes five nodes, since three cannot see a distortion that is odd about the centre.
        const int nodes = std::max(5, 2 * grid.mMeshColumns - 1);
        Grid finer(columns, rows, nodes, nodes, sampleMesh(columns, rows, nodes, toFrame));
        const auto coarse = sampleMesh(columns, rows, nodes, [&](double c, double r) { return grid.at(c, r); });
        double error = 0;
        for (std::size_t k = 0; k < coarse.size(); ++k) {
            error = std::max(error, distance(coarse[k], finer.mMesh[k]));
        }
        const Point size = finer.cellSize();
        if (error <= meshTolerance * std::min(size.x, size.y)) {
            break;
        }
        grid = std::move(finer);
    }
    return grid;
}

std::size_t Grid::cellCount() const {
    return static_cast<std::size_t>(mColumns) * static_cast<std::size_t>(mRows);
}

Point Grid::at(double column, double row) const {
    const double u = column * (mMeshColumns - 1) / mColumns;
    const double v = row * (mMeshRows - 1) / mRows;
    // A position that is not a number falls in the first panel.
    const auto panel = [](double at, int nodes) { return at > 0 ? static_cast<int>(std::min(at, nodes - 2.0)) : 0; };
    const int i = panel(u, mMeshColumns);
    const int j = panel(v, mMeshRows);
    const auto top = static_cast<std::size_t>(std::ptrdiff_t{j} * mMeshColumns + i);
    const auto bottom = top + static_cast<std::size_t>(mMeshColumns);
    return between(between(mMesh[top], mMesh[top + 1], u - i), between(mMesh[bottom], mMesh[bottom + 1], u - i), v - j);
}

Point Grid::locate(Point position) const {
    if (mRectilinear && mMesh.size() == 4) {
        return {mColumns * (position.x - mMesh[0].x) / (mMesh[1].x - mMesh[0].x),
                mRows * (position.y - mMesh[0].y) / (mMesh[2].y - mMesh[0].y)};
    }
    Point guess{mColumns / 2.0, mRows / 2.0};
    for (int step = 0; step < 30; ++step) {
        // Far outside the raster the derivatives are taken at its edge, where they are still meaningful.
        const Point near{std::clamp(guess.x, 0.0, mColumns - 1.0), std::clamp(guess.y, 0.0, mRows - 1.0)};
        const Point base = at(near.x, near.y);
        const Point right = at(near.x + 1, near.y);
        const Point down = at(near.x, near.y + 1);
        const Point u{right.x - base.x, right.y - base.y};
        const Point v{down.x - base.x, down.y - base.y};
        const bool inside = guess.x >= 0 && guess.x <= mColumns && guess.y >= 0 && guess.y <= mRows;
        const Point from = inside ? guess : near;
        const Point here = at(from.x, from.y);
        const Point miss{position.x - here.x, position.y - here.y};
        const double determinant = u.x * v.y - u.y * v.x;
        const Point next{from.x + (miss.x * v.y - miss.y * v.x) / determinant,
                         from.y + (u.x * miss.y - u.y * miss.x) / determinant};
        const bool settled = !(distance(next, guess) > 1e-7);
        guess = next;
        if (settled) {
            break;
        }
    }
    return guess;
}

std::optional<std::size_t> Grid::cellAt(Point position) const {
    const Point place = locate(position);
    if (!(place.x >= 0 && place.x < mColumns && place.y >= 0 && place.y < mRows)) {
        return std::nullopt;
    }
    return static_cast<std::size_t>(place.y) * static_cast<std::size_t>(mColumns) + static_cast<std::size_t>(place.x);
}

Shape Grid::cell(int column, int row) const {
    return Shape::polygon({at(column, row), at(column + 1, row), at(column + 1, row + 1), at(column, row + 1)});
}

double Grid::cellArea(int column, int row) const {
    const Point a = at(column, row);
    const Point b = at(column + 1, row);
    const Point c = at(column + 1, row + 1);
    const Point d = at(column, row + 1);
    return std::abs((c.x - a.x) * (d.y - b.y) - (c.y - a.y) * (d.x - b.x)) / 2;
}

Point Grid::cellSize() const {
    const double column = (mColumns - 1) / 2.0;
    const double row = (mRows - 1) / 2.0;
    const Point corner = at(column, row);
    return {distance(corner, at(column + 1, row)), distance(corner, at(column, row + 1))};
}

Box Grid::bounds() const {
    Box box;
    for (const Point& point : mMesh) {
        box.include(point);
    }
    return box;
}

} // namespace chs
