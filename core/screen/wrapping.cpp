#include "core/screen/wrapping.h"

#include "core/screen/subset.h"

#include <algorithm>
#include <numeric>

namespace chs {
namespace {

// As many as the halo of a tile has, twice over.
constexpr int repeatedSupports = 12;

double marginOf(const Observed& observed, const Box& world) {
    return observed.layer.grid ? repeatedSupports * observed.layer.grid->cellSize().x
                               : std::min(repeatedSupports * observed.footprint.resolution, world.width() / 4);
}

bool goesRound(const Observed& observed, const Box& world) {
    if (const std::optional<Grid>& grid = observed.layer.grid) {
        return grid->rectilinear() && std::abs(grid->bounds().width() - world.width()) < 0.01 * grid->cellSize().x;
    }
    return observed.footprint.count > 0 &&
           observed.footprint.bounds.width() >= world.width() - marginOf(observed, world);
}

Observed withMoreColumns(const Observed& observed, double margin) {
    const Grid& grid = *observed.layer.grid;
    const auto added = static_cast<int>(std::min(std::ceil(margin / grid.cellSize().x - 0.01), grid.columns() / 2.0));
    LongArray<Index> rows;
    rows.reserve(Index{grid.rows()} * (grid.columns() + 2 * added));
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
    return selectedRows(observed, rows,
                        Grid(grid.columns() + 2 * added, grid.rows(), 2, grid.meshRows(), std::move(mesh)));
}

// A shape that the cut divides is on both sides already.
Observed withCopies(const Observed& observed, double margin, const Box& world) {
    const Index count = observed.y.size();
    ShapeReader shapes(observed.layer);
    LongArray<Index> rows(count);
    std::iota(rows.begin(), rows.end(), 0);
    for (Index i = 0; i < count; ++i) {
        const Box box = shapes[i].bounds();
        if (!std::isnan(observed.y[i]) && box.width() < world.width() / 4 &&
            std::max(box.xMax, -box.xMin) > world.xMax - margin) {
            rows.push_back(i);
        }
    }
    Observed result = selectedRows(observed, rows, std::nullopt);
    setShapes(result.layer, rows.size(), [&](std::size_t k) {
        Shape shape = shapes[rows[k]];
        const double shift = k < shapes.size() ? 0 : std::copysign(world.width(), -shape.centroid().x);
        for (auto& part : shape.parts) {
            std::ranges::for_each(part, [&](Point& position) { position.x += shift; });
        }
        return shape;
    });
    return result;
}

void wrap(Observed& observed, double margin, const Box& world) {
    if (goesRound(observed, world)) {
        observed = observed.layer.grid ? withMoreColumns(observed, margin) : withCopies(observed, margin, world);
        observed.survey();
    }
}

} // namespace

std::shared_ptr<const Dataset> wrapped(const Dataset& dataset) {
    const Box& world = dataset.world;
    if (world.empty() || dataset.exposure ||
        std::ranges::none_of(dataset.responses, [&](const Observed& each) { return goesRound(each, world); })) {
        return nullptr;
    }
    const auto result = std::make_shared<Dataset>(dataset);
    Box seen;
    for (Observed& response : result->responses) {
        wrap(response, marginOf(response, world), world);
        seen.include(response.footprint.bounds);
    }
    const double beyond = std::max(seen.xMax, -seen.xMin) - world.xMax;
    for (Observed& predictor : result->predictors) {
        wrap(predictor, std::max(beyond, marginOf(predictor, world)), world);
    }
    return result;
}

Index originalOf(Index support, const Observed& seen, const Observed& own) {
    if (!own.layer.grid) {
        return support < own.y.size() ? support : -1;
    }
    const Index columns = own.layer.grid->columns();
    const Index wider = seen.layer.grid->columns();
    const Index column = support % wider - (wider - columns) / 2;
    return column >= 0 && column < columns ? support / wider * columns + column : -1;
}

} // namespace chs
