#include "core/data/chart.h"

#include <algorithm>
#include <numbers>

namespace chs {
namespace {

void moveVariable(const Chart& chart, Observed& observed) {
    Variable& layer = observed.layer;
    if (layer.grid) {
        layer.grid = chart.fromFrame(*layer.grid);
    }
    ShapeReader shapes(layer);
    setShapes(layer, shapes.size(), [&](std::size_t i) { return chart.fromFrame(shapes[i]); });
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

Dataset Chart::fromFrame(const Dataset& dataset) const {
    Dataset result = dataset;
    for (Observed& response : result.responses) {
        moveVariable(*this, response);
    }
    for (ObservedPredictor& predictor : result.predictors) {
        moveVariable(*this, predictor);
        if (predictor.surroundings) {
            const auto moved = std::make_shared<Observed>(*predictor.surroundings);
            moveVariable(*this, *moved);
            predictor.surroundings = moved;
        }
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
