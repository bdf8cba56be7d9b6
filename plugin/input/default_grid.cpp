#include "plugin/input/default_grid.h"

#include <algorithm>
#include <cmath>

namespace chs::plugin {
namespace {

constexpr double usualCells = 1e6;
constexpr double mostCells = 2.5e7;

// The side of a typical support; for points and lines, of the area that each has to itself.
double typicalSide(const Variable& variable, const Box& area) {
    if (variable.grid) {
        return std::sqrt(variable.grid->cellSize().x * variable.grid->cellSize().y);
    }
    LongArray<double> areas;
    ShapeReader shapes(variable);
    for (std::size_t i = 0; i < shapes.size(); ++i) {
        if (const Shape& shape = shapes[i]; shape.kind == Shape::Kind::Polygon) {
            areas.push_back(shape.measure());
        }
    }
    if (areas.empty()) {
        return std::max(area.width(), area.height()) / std::sqrt(static_cast<double>(shapes.size()));
    }
    const auto median = areas.begin() + std::ssize(areas) / 2;
    std::nth_element(areas.begin(), median, areas.end());
    return std::sqrt(*median);
}

// Measured at the centre of the data, since a world raster has no one cell size.
double sideNear(const GridSpec& cells, const Frame& frame, const QgsCoordinateTransformContext& context) {
    const Projector projector(cells.crs, frame, context);
    const Grid native = cells.native();
    const Point at = native.locate(projector.fromFrame(frame.centre));
    Shape cell;
    cell.addRing({projector.toFrame(native.at(at.x, at.y)), projector.toFrame(native.at(at.x + 1, at.y)),
                  projector.toFrame(native.at(at.x + 1, at.y + 1)), projector.toFrame(native.at(at.x, at.y + 1))},
                 false);
    return std::sqrt(cell.measure());
}

} // namespace

GridDefaults defaultGrid(const Variable& reference, const std::optional<GridSpec>& own,
                         const std::vector<GridSpec>& others, bool finer, const Box& area, const Frame& frame,
                         const QgsCoordinateTransformContext& context) {
    const double support = typicalSide(reference, area);
    const double size = area.width() * area.height();
    GridDefaults defaults;
    defaults.cellSize = support / 2;
    for (const GridSpec& cells : others) {
        const double side = sideNear(cells, frame, context);
        if (side <= defaults.cellSize * (1 + 1e-6) && size <= mostCells * side * side) {
            defaults.cellSize = side;
            defaults.lattice = cells;
        }
    }
    if (defaults.lattice) {
        return defaults;
    }
    if (own) {
        const double parts = std::clamp(std::floor(support / std::sqrt(size / usualCells)), finer ? 2.0 : 1.0, 4.0);
        defaults.cellSize = support / parts;
        defaults.lattice = own;
        for (const std::size_t k : {1, 2, 4, 5}) {
            defaults.lattice->transform.at(k) /= parts;
        }
        return defaults;
    }
    const double longest = std::max(area.width(), area.height());
    defaults.cellSize = std::max(std::min(support / 4, longest / 300), std::sqrt(size / usualCells));
    return defaults;
}

} // namespace chs::plugin
