#include "plugin/input/outline.h"

#include "plugin/framework/strings.h"
#include "plugin/input/gdal_access.h"
#include "plugin/input/globe.h"

#include <qgsunittypes.h>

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

// An area of use may cross the antimeridian, and then ends to the west of its start.
bool holds(const QgsRectangle& area, Point place) {
    const double width = area.xMaximum() - area.xMinimum() + (area.xMaximum() < area.xMinimum() ? 360 : 0);
    return std::abs(std::remainder(place.x - area.xMinimum() - width / 2, 360)) <= width / 2 &&
           place.y >= area.yMinimum() && place.y <= area.yMaximum();
}

double quantileOf(std::vector<double> values, double share) {
    const auto place = values.begin() + static_cast<std::ptrdiff_t>(share * static_cast<double>(values.size() - 1));
    std::nth_element(values.begin(), place, values.end());
    return *place;
}

} // namespace

void dropIdleStrays(std::vector<std::optional<QgsGeometry>>& geometries, const std::vector<double>& values) {
    const auto boxAt = [&](std::size_t i) {
        if (!geometries[i] || geometries[i]->isEmpty()) {
            return Box{};
        }
        const QgsRectangle box = geometries[i]->boundingBox();
        return Box{box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum()};
    };
    Box known;
    for (std::size_t i = 0; i < values.size(); ++i) {
        known.include(std::isnan(values[i]) ? Box{} : boxAt(i));
    }
    const Box near = known.grown(std::max(known.width(), known.height()));
    for (std::size_t i = 0; i < values.size() && !known.empty(); ++i) {
        if (std::isnan(values[i]) && geometries[i] && !near.intersects(boxAt(i))) {
            geometries[i] = QgsGeometry();
        }
    }
}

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

QString doubtOfCrs(const Outline& outline, bool insisted) {
    Box box;
    for (const Point& point : outline.points) {
        box.include(point);
    }
    if (!Box{-185, -95, 365, 95}.contains(box) || isAngular(outline.crs)) {
        return {};
    }
    const GdalErrors quiet;
    const QgsRectangle area = outline.crs.bounds();
    const Reference reference = referenceOf(outline.crs);
    if (!(area.yMaximum() > area.yMinimum()) || !reference || OSRIsProjected(reference.get()) == 0) {
        return {};
    }
    const Point middle{(box.xMin + box.xMax) / 2, (box.yMin + box.yMax) / 2};
    // The origin of a map of the world is in the open sea.
    const bool world = area.yMinimum() < -60 && area.yMaximum() > 60;
    const bool plain = holds(area, middle) && (world || !holds(area, Globe(reference.get()).toDegrees(middle)));
    QString doubt = qtr("Its coordinates (near %1, %2) look like degrees, but its CRS, %3, is in %4. If they are "
                        "degrees, assign EPSG:4326 to the layer or give the option crs=EPSG:4326.",
                        middle.x, middle.y, crsName(outline.crs), QgsUnitTypes::toString(outline.crs.mapUnits()));
    if (!insisted && plain && !outline.crs.authid().isEmpty()) {
        refuse(qtr("%1 If they are not, give crs=%2.", doubt, outline.crs.authid()));
    }
    return doubt;
}

QStringList straysAmong(const std::vector<Shape>& shapes, const std::vector<qint64>& ids) {
    if (shapes.size() < 10) {
        return {};
    }
    std::vector<double> x;
    std::vector<double> y;
    for (const Shape& shape : shapes) {
        x.push_back(shape.parts.front().front().x);
        y.push_back(shape.parts.front().front().y);
    }
    const Point middle{quantileOf(x, 0.5), quantileOf(y, 0.5)};
    std::vector<double> distances(shapes.size());
    std::transform(x.begin(), x.end(), y.begin(), distances.begin(),
                   [&](double a, double b) { return std::hypot(a - middle.x, b - middle.y); });
    const double usual = quantileOf(distances, 0.9);
    QStringList far;
    for (std::size_t i = 0; usual > 0 && i < shapes.size(); ++i) {
        // Counties round a city lie far from its blocks, but reach back towards them.
        const Box box = shapes[i].bounds();
        if (distances[i] > 20 * usual + 10 * std::max(box.width(), box.height())) {
            far.append(QString::number(ids[i]));
        }
    }
    return far;
}

} // namespace chs
