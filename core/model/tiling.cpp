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

// Along one axis, in knots.
struct Taper {
    double outerLow;
    double low;
    double high;
    double outerHigh;

    [[nodiscard]] double at(const Axis& axis, double position) const {
        const double knot = (position - axis.origin) / axis.spacing;
        return TileLevel::taper(std::max((low - knot) / (low - outerLow), (knot - high) / (outerHigh - high)));
    }
};

std::pair<Taper, Taper> tapers(const Window& core, const Window& reach) {
    const auto along = [](double outer, double outerCount, double first, double count) {
        return Taper{outer, first, first + count, outer + outerCount};
    };
    return {along(reach.column, reach.columns, core.column, core.columns),
            along(reach.row, reach.rows, core.row, core.rows)};
}

} // namespace

double TileLevel::taper(double share) {
    const double t = std::clamp(share, 0.0, 1.0);
    return 1 - t * t * (3 - 2 * t);
}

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

Spec TileLevel::specOf(const Tile& tile) const {
    Spec result = specOver(tile.window);
    if (tile.smoothness != 0) {
        Hyper length = result.hyper("field.smooth_range");
        length.start += tile.smoothness;
        result.setHyper(length);
    }
    return result;
}

Window TileLevel::reachOf(const Tile& tile) const {
    const Box core = boxOf(tile.core);
    const Box near = boxOf(tile.core, blend);
    const auto width = [&](const auto& beyond) {
        return !zonal && std::ranges::any_of(tile.boundary.places, beyond) ? halo : blend;
    };
    const auto level = [&](Point at) { return at.y > near.yMin && at.y < near.yMax; };
    const auto plumb = [&](Point at) { return at.x > near.xMin && at.x < near.xMax; };
    const int left = width([&](Point at) { return at.x < core.xMin && level(at); });
    const int right = width([&](Point at) { return at.x > core.xMax && level(at); });
    const int below = width([&](Point at) { return at.y < core.yMin && plumb(at); });
    const int above = width([&](Point at) { return at.y > core.yMax && plumb(at); });
    return {tile.core.column - left, tile.core.row - below, tile.core.columns + left + right,
            tile.core.rows + below + above};
}

double TileLevel::weight(const Tile& tile, Point position) const {
    const auto [x, y] = tapers(tile.core, reachOf(tile));
    return x.at(lattice.x, position.x) * y.at(lattice.y, position.y);
}

Vector TileLevel::weights(const Tile& tile, const Supports& cells) const {
    const std::pair<Taper, Taper> both = tapers(tile.core, reachOf(tile));
    if (!cells.rectilinear()) {
        return Vector::NullaryExpr(cells.count(), [&](Index i) {
            const Point centre = cells.centre(i);
            return both.first.at(lattice.x, centre.x) * both.second.at(lattice.y, centre.y);
        });
    }
    const auto along = [](const Axis& axis, const Taper& taper, const std::vector<double>& edges) -> Vector {
        return Vector::NullaryExpr(countOf(edges) - 1,
                                   [&](Index k) { return taper.at(axis, (edges[k] + edges[k + 1]) / 2); });
    };
    const Vector across = along(lattice.x, both.first, cells.xEdges());
    const Vector down = along(lattice.y, both.second, cells.yEdges());
    Vector result(cells.count());
    for (Index row = 0; row < down.size(); ++row) {
        result.segment(row * across.size(), across.size()) = down[row] * across;
    }
    return result;
}

} // namespace chs
