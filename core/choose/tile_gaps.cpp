#include "core/choose/tile_gaps.h"

#include "core/data/depths.h"
#include "core/rules/splines.h"

#include <algorithm>

namespace chs {

std::vector<Point> placesInGaps(const TileLevel& level, const Tile& tile, const Dataset& part) {
    constexpr int block = 6;
    const Window& window = tile.window;
    const Box box = level.boxOf(window);
    const int columns = std::max(1, window.columns / block);
    const int rows = std::max(1, window.rows / block);
    Eigen::ArrayXXi seen = Eigen::ArrayXXi::Zero(columns + 2, rows + 2);
    seen.block(1, 1, columns, rows) = blocksWithData(part, box, columns, rows).cast<int>();
    std::vector<Point> places;
    const auto addWhere = [&](const auto& wanted) {
        for (int row = 0; row < rows; ++row) {
            for (int column = row % 2; column < columns; column += 2) {
                const Point at{box.xMin + box.width() * (column + 0.5) / columns,
                               box.yMin + box.height() * (row + 0.5) / rows};
                if (wanted(column, row, at)) {
                    places.push_back(at);
                }
            }
        }
    };
    addWhere([&](int column, int row, Point /*at*/) {
        const bool onEdge = (column == 0 && window.column > 0) || (row == 0 && window.row > 0) ||
                            (column == columns - 1 && window.column + window.columns < level.lattice.x.intervals) ||
                            (row == rows - 1 && window.row + window.rows < level.lattice.y.intervals);
        return onEdge && !seen.block<3, 3>(column, row).any();
    });
    if (places.empty() || level.zonal) {
        return places;
    }
    const Depths depths(part, box, level.lattice.spacing());
    if (depths.greatest() >= rules::deepGap) {
        // A band this wide holds one row of the places, which lie on the diagonals of the blocks.
        constexpr double band = 8;
        addWhere([&](int column, int row, Point at) {
            const double left = rules::deepGap - depths.at(at);
            return std::min({column, row, columns - 1 - column, rows - 1 - row}) >= 2 && left > 0 && left <= band;
        });
    }
    return places;
}

bool narrowHalo(const TileLevel& level, Tile& tile, const SubsetMaker& maker) {
    const auto along = [](int first, int window, int all) {
        const int size = window == all ? all : window - 2 * (TileLevel::halo - rules::denseHalo);
        return std::pair(std::clamp(first - rules::denseHalo, 0, all - size), size);
    };
    const auto [column, columns] = along(tile.core.column, tile.window.columns, level.lattice.x.intervals);
    const auto [row, rows] = along(tile.core.row, tile.window.rows, level.lattice.y.intervals);
    const Tile narrow{tile.core, {column, row, columns, rows}, {}};
    if (!placesInGaps(level, narrow, maker.within(level.boxOf(narrow.window)).dataset).empty()) {
        return false;
    }
    tile = narrow;
    return true;
}

} // namespace chs
