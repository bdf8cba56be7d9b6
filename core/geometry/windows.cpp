#include "core/geometry/windows.h"

#include <algorithm>
#include <cmath>

namespace chs {

Window intersection(const Window& a, const Window& b) {
    const int column = std::max(a.column, b.column);
    const int row = std::max(a.row, b.row);
    return {column, row, std::max(0, std::min(a.column + a.columns, b.column + b.columns) - column),
            std::max(0, std::min(a.row + a.rows, b.row + b.rows) - row)};
}

Window windowOver(const Grid& grid, const Box& box) {
    constexpr int steps = 32;
    Box cells;
    for (int k = 0; k <= steps; ++k) {
        const double x = std::lerp(box.xMin, box.xMax, 1.0 * k / steps);
        const double y = std::lerp(box.yMin, box.yMax, 1.0 * k / steps);
        for (const Point& point : {Point{x, box.yMin}, Point{x, box.yMax}, Point{box.xMin, y}, Point{box.xMax, y}}) {
            cells.include(grid.locate(point));
        }
    }
    cells = cells.grown(2 + (grid.meshColumns() > 2 ? 0.02 * std::max(cells.width(), cells.height()) : 0));
    const auto within = [](double position, int count) {
        return static_cast<int>(std::fmin(std::fmax(position, 0), count));
    };
    const int column = within(cells.xMin, grid.columns());
    const int row = within(cells.yMin, grid.rows());
    return {column, row, std::max(0, within(cells.xMax, grid.columns()) - column),
            std::max(0, within(cells.yMax, grid.rows()) - row)};
}

Grid gridOf(const Grid& grid, const Window& window, int step) {
    constexpr int finestMesh = 129;
    const auto nodes = [&](int cells, int mesh) { return mesh == 2 ? 2 : std::min(cells / step + 1, finestMesh); };
    const int across = nodes(window.columns, grid.meshColumns());
    const int down = nodes(window.rows, grid.meshRows());
    std::vector<Point> mesh;
    for (int j = 0; j < down; ++j) {
        for (int i = 0; i < across; ++i) {
            mesh.push_back(grid.at(window.column + 1.0 * window.columns * i / (across - 1),
                                   window.row + 1.0 * window.rows * j / (down - 1)));
        }
    }
    return {window.columns / step, window.rows / step, across, down, std::move(mesh)};
}

} // namespace chs
