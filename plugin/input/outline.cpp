#include "plugin/input/outline.h"

#include "plugin/framework/strings.h"

#include <algorithm>
#include <cmath>

namespace chs {
namespace {

constexpr std::size_t outlinePoints = 2000;
// Degrees of longitude beyond which the corners of a feature's box no longer say where it is.
constexpr double wide = 10;

void addVertices(const QgsAbstractGeometry& geometry, std::vector<Point>& positions) {
    QgsVertexId id;
    for (QgsPoint vertex; geometry.nextVertex(id, vertex);) {
        const Point from = id.vertex > 0 ? positions.back() : Point{vertex.x(), vertex.y()};
        const double across = vertex.x() - from.x;
        const double way = std::abs(across) < 359.64 ? std::remainder(across, 360) : across;
        const int steps = static_cast<int>(std::fmin(std::ceil(std::abs(way) / wide), 36));
        for (int k = 1; k < steps; ++k) {
            positions.push_back({from.x + way * k / steps, std::lerp(from.y, vertex.y(), 1.0 * k / steps)});
        }
        positions.push_back({vertex.x(), vertex.y()});
    }
}

} // namespace

Outline outlineOf(std::vector<Point> positions, const QgsCoordinateReferenceSystem& crs) {
    std::erase_if(positions, [](Point point) { return !isFinite(point); });
    if (positions.empty()) {
        refuse(qtr("None of its features has a usable geometry. Check the layer's coordinates."));
    }
    Outline result{crs, {}};
    const auto addEnds = [&](const auto& key) {
        const auto [least, most] =
            std::minmax_element(positions.begin(), positions.end(), [&](Point a, Point b) { return key(a) < key(b); });
        result.points.insert(result.points.end(), {*least, *most});
    };
    addEnds([](Point p) { return p.x; });
    addEnds([](Point p) { return p.y; });
    if (isAngular(crs)) {
        // The ends of a region across the antimeridian, or across Greenwich on longitudes from 0 to 360.
        addEnds([](Point p) { return std::remainder(p.x - 180, 360); });
        addEnds([](Point p) { return std::remainder(p.x, 360); });
    }
    for (std::size_t i = 0; i < positions.size(); i += 1 + positions.size() / outlinePoints) {
        result.points.push_back(positions[i]);
    }
    return result;
}

Outline outlineOf(const std::vector<std::optional<QgsGeometry>>& geometries, const QgsCoordinateReferenceSystem& crs) {
    const bool angular = isAngular(crs);
    std::vector<Point> positions;
    for (const std::optional<QgsGeometry>& geometry : geometries) {
        if (!geometry || geometry->isEmpty()) {
            continue;
        }
        const QgsRectangle box = geometry->boundingBox();
        positions.push_back({box.xMinimum(), box.yMinimum()});
        positions.push_back({box.xMaximum(), box.yMaximum()});
        if (angular && box.width() > wide) {
            addVertices(*geometry->constGet(), positions);
        }
    }
    return outlineOf(std::move(positions), crs);
}

} // namespace chs
