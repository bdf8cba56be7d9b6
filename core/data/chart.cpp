#include "core/data/chart.h"

#include "core/data/subset.h"

#include <algorithm>
#include <numbers>
#include <numeric>
#include <span>

namespace chs {
namespace {

// As many as the halo of a tile has supports, twice over.
constexpr int paddingColumns = 12;

// Points and lines near one edge of the world are seen again beyond the other, after all the rows that there were.
void repeatAcrossEdge(const Box& world, Observed& observed) {
    const double margin = std::min(paddingColumns * observed.footprint.resolution, world.width() / 4);
    if (observed.footprint.bounds.width() < world.width() - margin) {
        return;
    }
    std::vector<Index> rows(observed.layer.shapes.size());
    std::iota(rows.begin(), rows.end(), 0);
    for (Index i = 0; i < observed.y.size(); ++i) {
        if (!std::isnan(observed.y[i]) && std::abs(observed.layer.shapes[i].centroid().x) > world.xMax - margin) {
            rows.push_back(i);
        }
    }
    const Index count = observed.y.size();
    observed = selectedRows(observed, rows, std::nullopt);
    for (Shape& shape : std::span(observed.layer.shapes).subspan(count)) {
        const double shift = std::copysign(world.width(), -shape.centroid().x);
        for (auto& part : shape.parts) {
            std::ranges::for_each(part, [&](Point& position) { position.x += shift; });
        }
    }
}

void moveVariable(const Chart& chart, Observed& observed) {
    Variable& layer = observed.layer;
    if (!chart.plane && !layer.grid && !observed.footprint.areal) {
        repeatAcrossEdge(chart.world, observed);
    }
    if (const int added = chart.padding(observed); added > 0) {
        const Grid& grid = *layer.grid;
        LongArray<Index> rows;
        for (Index row = 0; row < grid.rows(); ++row) {
            for (int column = -added; column < grid.columns() + added; ++column) {
                rows.push_back(row * grid.columns() + (column + grid.columns()) % grid.columns());
            }
        }
        std::vector<Point> mesh;
        for (int j = 0; j < grid.meshRows(); ++j) {
            const double row = 1.0 * grid.rows() * j / (grid.meshRows() - 1);
            mesh.insert(mesh.end(), {grid.at(-added, row), grid.at(grid.columns() + added, row)});
        }
        observed = selectedRows(observed, rows,
                                Grid(grid.columns() + 2 * added, grid.rows(), 2, grid.meshRows(), std::move(mesh)));
    }
    if (layer.grid) {
        layer.grid = chart.fromFrame(*layer.grid);
    }
    for (Shape& shape : layer.shapes) {
        shape = chart.fromFrame(shape);
    }
    observed.survey();
}

} // namespace

Point Chart::fromFrame(Point position) const {
    if (plane) {
        return plane->fromFrame(position);
    }
    return {position.x, std::asin(std::clamp(position.y / world.yMax, -1.0, 1.0)) * world.xMax / std::numbers::pi};
}

Box Chart::fromFrame(const Box& box) const {
    if (plane) {
        return plane->fromFrame(box);
    }
    return box.empty() ? box
                       : Box{box.xMin, fromFrame(Point{0, box.yMin}).y, box.xMax, fromFrame(Point{0, box.yMax}).y};
}

Box Chart::toFrame(const Box& box) const {
    if (plane) {
        return plane->toFrame(box);
    }
    const auto y = [&](double own) {
        return world.yMax * std::sin(std::numbers::pi * std::clamp(own / world.xMax, -0.5, 0.5));
    };
    return {box.xMin, y(box.yMin), box.xMax, y(box.yMax)};
}

double Chart::density(Point position) const {
    if (plane) {
        return plane->density(position);
    }
    return std::sqrt(std::max(0.0, 1 - squared(position.y / world.yMax)));
}

Shape Chart::fromFrame(const Shape& shape) const {
    if (plane) {
        return plane->fromFrame(shape);
    }
    Shape result = shape;
    for (auto& part : result.parts) {
        std::ranges::transform(part, part.begin(), [&](Point position) { return fromFrame(position); });
    }
    return result;
}

Grid Chart::fromFrame(const Grid& grid) const {
    if (plane) {
        return plane->fromFrame(grid);
    }
    const int across = grid.rectilinear() ? 2 : grid.meshColumns();
    const int down = grid.meshRows() > 2 ? grid.meshRows() : std::min(grid.rows(), 512) + 1;
    std::vector<Point> mesh;
    for (int j = 0; j < down; ++j) {
        for (int i = 0; i < across; ++i) {
            mesh.push_back(
                fromFrame(grid.at(1.0 * grid.columns() * i / (across - 1), 1.0 * grid.rows() * j / (down - 1))));
        }
    }
    return {grid.columns(), grid.rows(), across, down, std::move(mesh)};
}

int Chart::padding(const Observed& observed) const {
    const std::optional<Grid>& grid = observed.layer.grid;
    const bool round = !plane && grid && grid->rectilinear() &&
                       std::abs(grid->bounds().width() - world.width()) < 0.01 * grid->cellSize().x;
    return round ? std::min(paddingColumns, grid->columns() / 2) : 0;
}

Dataset Chart::fromFrame(const Dataset& dataset) const {
    Dataset result = dataset;
    for (Observed& response : result.responses) {
        moveVariable(*this, response);
    }
    for (Observed& predictor : result.predictors) {
        moveVariable(*this, predictor);
    }
    if (plane) {
        result.outputExtent = plane->extentFromFrame(dataset.outputExtent);
        // The output's size is its shorter side. Cells that divide the raster's have its shape, and ask for no more
        // knots along the longer side.
        const auto [shorter, longer] = std::minmax({plane->cells().cellSize().x, plane->cells().cellSize().y});
        if (std::abs(std::remainder(shorter / dataset.outputCellSize, 1)) < 0.05) {
            result.outputCellSize *= std::sqrt(longer / shorter);
        }
        return result;
    }
    result.outputExtent = fromFrame(dataset.outputExtent);
    // A cell at the equator keeps its width, and takes this share of its height.
    result.outputCellSize *= std::sqrt(world.xMax / (std::numbers::pi * world.yMax));
    return result;
}

} // namespace chs
