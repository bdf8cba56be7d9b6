#include "core/geometry/inpaint.h"

#include <algorithm>
#include <cmath>

namespace chs {
namespace {

using Cells = Eigen::Map<Eigen::ArrayXXf>;

// Bilinear between the centres of cells that are twice as wide.
float fromCoarser(const Eigen::ArrayXXf& coarse, Index column, Index row) {
    const auto other = [](Index own, Index count) {
        return std::clamp<Index>(own / 2 + own % 2 * 2 - 1, 0, count - 1);
    };
    const Index i = other(column, coarse.rows());
    const Index j = other(row, coarse.cols());
    return (9 * coarse(column / 2, row / 2) + 3 * (coarse(i, row / 2) + coarse(column / 2, j)) + coarse(i, j)) / 16;
}

// Each gap moves to the mean of its four neighbours, which removes the creases of the bilinear start.
void relax(Cells values, const Cells& variances) {
    constexpr int sweeps = 4;
    const Index lastColumn = values.rows() - 1;
    const Index lastRow = values.cols() - 1;
    for (int sweep = 0; sweep < sweeps; ++sweep) {
        for (Index j = 0; j <= lastRow; ++j) {
            for (Index i = 0; i <= lastColumn; ++i) {
                if (variances(i, j) > 0) {
                    values(i, j) = (values(std::max<Index>(i - 1, 0), j) + values(std::min(i + 1, lastColumn), j) +
                                    values(i, std::max<Index>(j - 1, 0)) + values(i, std::min(j + 1, lastRow))) /
                                   4;
                }
            }
        }
    }
}

// The pull-push method of Gortler and others (1996). A gap takes the value of a grid half as fine, and lacks the
// detail that the known cells have beyond that grid.
void fill(Cells values, Cells variances, Workers& workers) {
    workers.checkCancelled();
    if (values.size() == 1) {
        values = values.isNaN().select(0, values);
        variances.setZero();
        return;
    }
    Eigen::ArrayXXf coarse((values.rows() + 1) / 2, (values.cols() + 1) / 2);
    Eigen::ArrayXXf coarseVariances(coarse.rows(), coarse.cols());
    double squares = 0;
    double freedom = 0;
    for (Index j = 0; j < coarse.cols(); ++j) {
        for (Index i = 0; i < coarse.rows(); ++i) {
            const auto block = values.block(2 * i, 2 * j, std::min<Index>(2, values.rows() - 2 * i),
                                            std::min<Index>(2, values.cols() - 2 * j));
            const auto count = static_cast<float>(block.isFinite().count());
            coarse(i, j) = block.isFinite().select(block, 0).sum() / count;
            squares += block.isFinite().select(block - coarse(i, j), 0).square().sum();
            freedom += std::max(count - 1, 0.0F);
        }
    }
    fill({coarse.data(), coarse.rows(), coarse.cols()}, {coarseVariances.data(), coarse.rows(), coarse.cols()},
         workers);
    const auto detail = static_cast<float>(squares / std::max(freedom, 1.0));
    for (Index j = 0; j < values.cols(); ++j) {
        for (Index i = 0; i < values.rows(); ++i) {
            const bool gap = std::isnan(values(i, j));
            values(i, j) = gap ? fromCoarser(coarse, i, j) : values(i, j);
            variances(i, j) = gap ? fromCoarser(coarseVariances, i, j) + std::max(detail, 1e-12F) : 0;
        }
    }
    relax(values, variances);
}

} // namespace

Surface inpaint(Surface& surface, Workers& workers) {
    const Grid& grid = surface.grid;
    Surface errors{grid, LongArray<float>(surface.values.size())};
    Cells variances(errors.values.data(), grid.columns(), grid.rows());
    fill({surface.values.data(), grid.columns(), grid.rows()}, variances, workers);
    variances = variances.sqrt();
    return errors;
}

Surface padded(Surface surface, const Box& box, double mostCells) {
    const Grid& grid = surface.grid;
    Box cells{0, 0, 1.0 * grid.columns(), 1.0 * grid.rows()};
    for (const Point corner :
         {Point{box.xMin, box.yMin}, {box.xMin, box.yMax}, {box.xMax, box.yMin}, {box.xMax, box.yMax}}) {
        cells.include(grid.locate(corner));
    }
    // Less than half a cell is the rounding of two edges that are meant to agree.
    cells = {std::round(cells.xMin), std::round(cells.yMin), std::round(cells.xMax), std::round(cells.yMax)};
    const double count = cells.width() * cells.height();
    if (!(count > static_cast<double>(grid.cellCount()) && count <= mostCells)) {
        return surface;
    }
    const auto columns = static_cast<int>(cells.width());
    const auto rows = static_cast<int>(cells.height());
    Surface wider{
        Grid::mapped(columns, rows, [&](double x, double y) { return grid.at(x + cells.xMin, y + cells.yMin); }),
        LongArray<float>(static_cast<std::size_t>(count), static_cast<float>(missing))};
    Cells(wider.values.data(), columns, rows)
        .block(static_cast<Index>(-cells.xMin), static_cast<Index>(-cells.yMin), grid.columns(), grid.rows()) =
        Cells(surface.values.data(), grid.columns(), grid.rows());
    return wider;
}

} // namespace chs
