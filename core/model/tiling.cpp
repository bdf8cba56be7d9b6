#include "core/model/tiling.h"

#include <algorithm>

namespace chs {
namespace {

Axis partOf(Axis axis, int first, int count) {
    axis.origin += first * axis.spacing;
    axis.intervals = count;
    return axis;
}

// The same knots, from a little before `low` to a little beyond `high`.
Axis around(const Axis& axis, double low, double high) {
    constexpr double beyond = 3;
    const double first = std::floor((low - axis.origin) / axis.spacing - beyond);
    Axis result = axis;
    result.origin += first * axis.spacing;
    result.intervals = static_cast<int>(std::ceil((high - result.origin) / axis.spacing + beyond));
    return result;
}

double taper(const Axis& axis, int first, int count, double position) {
    const double at = (position - axis.origin) / axis.spacing - first;
    const double t = std::clamp(std::max(-at, at - count) / TileLevel::blend, 0.0, 1.0);
    return 1 - t * t * (3 - 2 * t);
}

} // namespace

Box TileLevel::boxOf(const Window& intervals, double margin) const {
    const auto at = [](const Axis& axis, double knot) { return axis.origin + knot * axis.spacing; };
    return {at(lattice.x, intervals.column - margin), at(lattice.y, intervals.row - margin),
            at(lattice.x, intervals.column + intervals.columns + margin),
            at(lattice.y, intervals.row + intervals.rows + margin)};
}

Spec TileLevel::specOver(const Window& window) const {
    Spec result = spec;
    const Box box = boxOf(window);
    for (auto& term : result.terms) {
        if (const auto* field = dynamic_cast<const Field*>(term.get())) {
            FieldSettings settings = field->settings();
            Lattice& own = settings.lattice;
            own = field->part() == Term::Part::Residual
                      ? Lattice{partOf(lattice.x, window.column, window.columns),
                                partOf(lattice.y, window.row, window.rows)}
                      : Lattice{around(own.x, box.xMin, box.xMax), around(own.y, box.yMin, box.yMax)};
            term = field->with(settings);
        }
    }
    return result;
}

double TileLevel::weight(const Tile& tile, Point position) const {
    return taper(lattice.x, tile.core.column, tile.core.columns, position.x) *
           taper(lattice.y, tile.core.row, tile.core.rows, position.y);
}

Vector TileLevel::weights(const Tile& tile, const Supports& cells) const {
    if (!cells.rectilinear()) {
        return Vector::NullaryExpr(cells.count(), [&](Index i) { return weight(tile, cells.centre(i)); });
    }
    const auto along = [](const Axis& axis, int first, int count, const std::vector<double>& edges) -> Vector {
        return Vector::NullaryExpr(countOf(edges) - 1,
                                   [&](Index k) { return taper(axis, first, count, (edges[k] + edges[k + 1]) / 2); });
    };
    const Vector across = along(lattice.x, tile.core.column, tile.core.columns, cells.xEdges());
    const Vector down = along(lattice.y, tile.core.row, tile.core.rows, cells.yEdges());
    Vector result(cells.count());
    for (Index row = 0; row < down.size(); ++row) {
        result.segment(row * across.size(), across.size()) = down[row] * across;
    }
    return result;
}

} // namespace chs
