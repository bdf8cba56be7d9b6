#include "plugin/input/interpretation.h"

#include <algorithm>
#include <cmath>

namespace chs::plugin {
namespace {

using Rings = std::vector<std::vector<Point>>;

// Where the rings cross the line at height y, in order. Inside lies between each odd crossing and the next.
std::vector<double> crossings(const Rings& rings, double y) {
    std::vector<double> places;
    for (const auto& ring : rings) {
        for (std::size_t i = 0; i < ring.size(); ++i) {
            const Point a = ring[i];
            const Point b = ring[(i + 1) % ring.size()];
            if ((a.y > y) != (b.y > y)) {
                places.push_back(a.x + (y - a.y) * (b.x - a.x) / (b.y - a.y));
            }
        }
    }
    std::sort(places.begin(), places.end());
    return places;
}

std::size_t blank(double& value) {
    return std::isnan(std::exchange(value, std::numeric_limits<double>::quiet_NaN())) ? 0 : 1;
}

// The polygon with columns and rows for coordinates. Long edges are cut, since they bend on a reprojected grid.
Shape inCells(const Shape& polygon, const Grid& grid) {
    const double step = std::max(grid.bounds().width(), grid.bounds().height()) / 200;
    Shape located;
    for (const auto& ring : polygon.parts) {
        std::vector<Point>& image = located.parts.emplace_back();
        for (std::size_t i = 0; i < ring.size(); ++i) {
            const Point a = ring[i];
            const Point b = ring[(i + 1) % ring.size()];
            const int pieces = 1 + static_cast<int>(std::min(1000.0, std::hypot(b.x - a.x, b.y - a.y) / step));
            for (int k = 0; k < pieces; ++k) {
                image.push_back(grid.locate({a.x + (b.x - a.x) * k / pieces, a.y + (b.y - a.y) * k / pieces}));
            }
        }
    }
    return located;
}

std::size_t maskCells(const Grid& grid, std::span<double> values, const Shape& polygon) {
    const auto firstCentre = [](double position, int limit) {
        return static_cast<std::size_t>(std::clamp(std::ceil(position - 0.5), 0.0, 1.0 * limit));
    };
    const Shape located = inCells(polygon, grid);
    const Box box = located.bounds();
    std::size_t count = 0;
    for (std::size_t row = firstCentre(box.yMin, grid.rows()); row < firstCentre(box.yMax, grid.rows()); ++row) {
        const std::vector<double> places = crossings(located.parts, static_cast<double>(row) + 0.5);
        for (std::size_t k = 0; k + 1 < places.size(); k += 2) {
            const std::size_t end = firstCentre(places[k + 1], grid.columns());
            for (std::size_t column = firstCentre(places[k], grid.columns()); column < end; ++column) {
                count += blank(values[row * static_cast<std::size_t>(grid.columns()) + column]);
            }
        }
    }
    return count;
}

std::size_t maskShapes(Variable& variable, const std::vector<Shape>& mask) {
    using Centre = std::pair<Point, std::size_t>;
    LongArray<Centre> centres;
    for (ShapeReader shapes(variable); centres.size() < shapes.size();) {
        centres.emplace_back(shapes[centres.size()].centroid(), centres.size());
    }
    std::sort(centres.begin(), centres.end(), [](const Centre& a, const Centre& b) { return a.first.y < b.first.y; });
    std::size_t count = 0;
    for (const Shape& polygon : mask) {
        const Box box = polygon.bounds();
        auto centre =
            std::partition_point(centres.begin(), centres.end(), [&](const Centre& c) { return c.first.y < box.yMin; });
        for (; centre != centres.end() && centre->first.y <= box.yMax; ++centre) {
            const Point at = centre->first;
            if (at.x >= box.xMin && at.x <= box.xMax) {
                const std::vector<double> places = crossings(polygon.parts, at.y);
                const auto before = std::upper_bound(places.begin(), places.end(), at.x) - places.begin();
                count += before % 2 == 1 ? blank(valuesOf(variable)[centre->second]) : 0;
            }
        }
    }
    return count;
}

} // namespace

std::size_t applyMask(Variable& variable, const std::vector<Shape>& mask, const std::vector<int>& places) {
    if (const std::size_t supports = supportCount(variable);
        !mask.empty() && supports > 0 && (variable.values.size() > supports || !places.empty())) {
        // The layers or rows of a series share one mask.
        std::vector<double> layers = std::exchange(variable.values, std::vector<double>(supports));
        applyMask(variable, mask);
        std::size_t count = 0;
        for (std::size_t i = 0; i < layers.size(); ++i) {
            count += std::isnan(variable.values[places.empty() ? i % supports : places[i]]) ? blank(layers[i]) : 0;
        }
        variable.values = std::move(layers);
        return count;
    }
    if (!variable.grid) {
        return mask.empty() ? 0 : maskShapes(variable, mask);
    }
    const Box bounds = variable.grid->bounds();
    std::size_t count = 0;
    for (const Shape& polygon : mask) {
        count += polygon.bounds().intersects(bounds) ? maskCells(*variable.grid, valuesOf(variable), polygon) : 0;
    }
    return count;
}

} // namespace chs::plugin
