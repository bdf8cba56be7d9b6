#include "core/data/depths.h"

#include <algorithm>

namespace chs {
namespace {

// Adds the nearest step along each column to squared distances.
Eigen::ArrayXXd nearestAlong(const Eigen::ArrayXXd& squares, double step) {
    const Index count = squares.rows();
    const Eigen::ArrayXd places = step * Eigen::ArrayXd::LinSpaced(count, 0, static_cast<double>(count - 1));
    return Eigen::ArrayXXd::NullaryExpr(count, squares.cols(), [&](Index i, Index j) {
        return (squares.col(j) + (places - places[i]).square()).minCoeff();
    });
}

// In an even, upright raster, the blocks of a cell follow from its column and its row.
template <typename ColumnAt, typename RowAt, typename Blocks>
void markCells(const Observed& raster, const ColumnAt& columnAt, const RowAt& rowAt, Blocks& seen) {
    const Grid& grid = *raster.layer.grid;
    const double half = std::sqrt(grid.cellArea(0, 0)) / 2;
    std::vector<std::pair<int, int>> columns;
    for (int column = 0; column < grid.columns(); ++column) {
        const double x = grid.at(column + 0.5, 0.5).x;
        columns.emplace_back(columnAt(x - half), columnAt(x + half));
    }
    for (Index row = 0; row < grid.rows(); ++row) {
        const double y = grid.at(0.5, static_cast<double>(row) + 0.5).y;
        for (int j = rowAt(y - half); j <= rowAt(y + half); ++j) {
            for (int column = 0; column < grid.columns(); ++column) {
                const bool known = !std::isnan(raster.y[row * grid.columns() + column]);
                for (int i = columns[column].first; known && i <= columns[column].second; ++i) {
                    seen(i, j) = true;
                }
            }
        }
    }
}

} // namespace

Eigen::Array<bool, Eigen::Dynamic, Eigen::Dynamic> blocksWithData(const Dataset& dataset, const Box& box, int columns,
                                                                  int rows) {
    const auto columnAt = [&](double x) {
        return std::clamp(static_cast<int>((x - box.xMin) / box.width() * columns), 0, columns - 1);
    };
    const auto rowAt = [&](double y) {
        return std::clamp(static_cast<int>((y - box.yMin) / box.height() * rows), 0, rows - 1);
    };
    auto seen = Eigen::Array<bool, Eigen::Dynamic, Eigen::Dynamic>::Constant(columns, rows, false).eval();
    for (const Observed& response : dataset.responses) {
        const Supports supports = response.supports();
        if (supports.rectilinear() && supports.grid()->mesh().size() == 4) {
            markCells(response, columnAt, rowAt, seen);
            continue;
        }
        for (Index i = 0; i < supports.count(); ++i) {
            if (!std::isnan(response.y[i])) {
                const Point at = supports.centre(i);
                const double half = response.footprint.areal ? std::sqrt(supports.measure(i)) / 2 : 0;
                seen.block(columnAt(at.x - half), rowAt(at.y - half), 1 + columnAt(at.x + half) - columnAt(at.x - half),
                           1 + rowAt(at.y + half) - rowAt(at.y - half)) = true;
            }
        }
    }
    return seen;
}

Depths::Depths(const Dataset& dataset, const Box& box, double unit) : mBox(box) {
    const double side = 3 * unit;
    const int columns = std::max(2, static_cast<int>(std::lround(box.width() / side)));
    const int rows = std::max(2, static_cast<int>(std::lround(box.height() / side)));
    const Eigen::ArrayXXd squares =
        (!blocksWithData(dataset, box, columns, rows)).cast<double>() * squared(box.width() + box.height());
    mDepths =
        nearestAlong(nearestAlong(squares, box.width() / columns).transpose(), box.height() / rows).transpose().sqrt() /
        unit;
}

double Depths::at(Point place) const {
    const auto between = [](double share, Index count) {
        const auto last = static_cast<double>(count - 1);
        const double position = std::clamp(share * (last + 1) - 0.5, 0.0, last);
        const double first = std::min(std::floor(position), last - 1);
        return std::pair(static_cast<Index>(first), Eigen::Array2d(1 - position + first, position - first));
    };
    const auto [column, across] = between((place.x - mBox.xMin) / mBox.width(), mDepths.rows());
    const auto [row, up] = between((place.y - mBox.yMin) / mBox.height(), mDepths.cols());
    return ((mDepths.block<2, 2>(column, row).colwise() * across).colwise().sum().transpose() * up).sum();
}

} // namespace chs
