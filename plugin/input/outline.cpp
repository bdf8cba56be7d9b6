#include "plugin/input/outline.h"

#include "plugin/framework/strings.h"
#include "plugin/input/gdal_access.h"
#include "plugin/input/globe.h"

#include <qgsunittypes.h>

#include <algorithm>
#include <cmath>

namespace chs::plugin {
namespace {

constexpr std::size_t outlinePoints = 2000;
// Degrees of longitude beyond which the corners of a feature's box no longer say where it is.
constexpr double wide = 10;

void addVertices(const QgsAbstractGeometry& geometry, LongArray<Point>& positions) {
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

double quantileOf(LongArray<double> values, double share) {
    const auto place = values.begin() + static_cast<std::ptrdiff_t>(share * static_cast<double>(values.size() - 1));
    std::nth_element(values.begin(), place, values.end());
    return *place;
}

} // namespace

void dropIdleStrays(PackedGeometries& geometries, std::span<const double> counts) {
    Box known;
    for (std::size_t i = 0; i < counts.size(); ++i) {
        known.include(counts[i] == 0 ? Box{} : geometries.bounds(i));
    }
    const Box near = known.grown(std::max(known.width(), known.height()));
    for (std::size_t i = 0; i < counts.size() && !known.empty(); ++i) {
        const Box& box = geometries.bounds(i);
        if (counts[i] == 0 && (!near.intersects(box) || (box.contains(known) && !near.contains(box)))) {
            geometries.clear(i);
        }
    }
}

Outline outlineOf(LongArray<Point> positions, const QgsCoordinateReferenceSystem& crs) {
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

Outline outlineOf(const PackedGeometries& geometries, const QgsCoordinateReferenceSystem& crs) {
    const bool angular = isAngular(crs);
    LongArray<Point> positions;
    for (std::size_t i = 0; i < geometries.size(); ++i) {
        const Box& box = geometries.bounds(i);
        positions.push_back({box.xMin, box.yMin});
        positions.push_back({box.xMax, box.yMax});
        if (const auto geometry = angular && box.width() > wide ? geometries.at(i) : std::nullopt) {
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

QStringList straysAmong(const Variable& features) {
    ShapeReader shapes(features);
    if (shapes.size() < 10) {
        return {};
    }
    LongArray<double> x;
    LongArray<double> y;
    for (std::size_t i = 0; i < shapes.size(); ++i) {
        const Point first = shapes[i].parts.front().front();
        x.push_back(first.x);
        y.push_back(first.y);
    }
    const Point middle{quantileOf(x, 0.5), quantileOf(y, 0.5)};
    LongArray<double> distances(shapes.size());
    std::transform(x.begin(), x.end(), y.begin(), distances.begin(),
                   [&](double a, double b) { return std::hypot(a - middle.x, b - middle.y); });
    const double usual = quantileOf(distances, 0.9);
    QStringList far;
    for (std::size_t i = 0; usual > 0 && i < shapes.size(); ++i) {
        // Counties round a city lie far from its blocks, but reach back towards them.
        const Box box = shapes[i].bounds();
        if (distances[i] > 20 * usual + 10 * std::max(box.width(), box.height())) {
            far.append(QString::number(shapes.id(i)));
        }
    }
    return far;
}

} // namespace chs::plugin
