#include "plugin/input/world_edge.h"

#include <qgsclipper.h>
#include <qgsgeometry.h>

#include <QPolygonF>

#include <cmath>

namespace chs::plugin {
namespace {

using Path = std::vector<Point>;

// Calls `keep` for a path that one shift brings wholly within the world, or else `cut` for each shift that brings a
// part.
template <typename Keep, typename Cut> void wrap(Path path, const Box& world, const Keep& keep, const Cut& cut) {
    Box box;
    for (const Point& point : path) {
        box.include(point);
    }
    if (world.empty() || box.empty()) {
        keep(std::move(path));
        return;
    }
    // A country that ends at the antimeridian may pass it by some metres.
    const double slack = 1e-6 * world.width();
    const auto first = static_cast<int>(std::floor((box.xMin + slack - world.xMin) / world.width()));
    const auto last = static_cast<int>(std::floor((box.xMax - slack - world.xMin) / world.width()));
    if (last <= first) {
        for (Point& point : path) {
            point.x -= last * world.width();
        }
        keep(std::move(path));
        return;
    }
    for (int turn = first; turn <= last; ++turn) {
        QPolygonF shifted;
        for (const Point& point : path) {
            shifted.append({point.x - turn * world.width(), point.y});
        }
        cut(shifted, QgsRectangle(world.xMin, 2 * world.yMin, world.xMax, 2 * world.yMax));
    }
}

template <typename Points> Path pathOf(const Points& points) {
    Path path;
    for (const auto& point : points) {
        path.push_back({point.x(), point.y()});
    }
    return path;
}

} // namespace

Point nearestImage(Point image, Point near, const Box& world) {
    if (!world.empty() && std::isfinite(near.x)) {
        image.x += world.width() * std::round((near.x - image.x) / world.width());
    }
    return image;
}

void addWrappedRing(Shape& shape, Path ring, bool isHole, const Box& world) {
    if (ring.size() > 1 && !world.empty() && std::abs(ring.back().x - ring.front().x) > world.width() / 2) {
        double area = 0;
        for (std::size_t i = 1; i < ring.size(); ++i) {
            area += (ring[i].x - ring[i - 1].x) * (ring[i].y + ring[i - 1].y);
        }
        const double pole = area * (ring.back().x - ring.front().x) > 0 ? world.yMax : world.yMin;
        ring.insert(ring.end(), {{ring.back().x, pole}, {ring.front().x, pole}});
    } else if (ring.size() > 1 && ring.front().x == ring.back().x && ring.front().y == ring.back().y) {
        ring.pop_back();
    }
    wrap(
        std::move(ring), world, [&](Path whole) { shape.addRing(std::move(whole), isHole); },
        [&](QPolygonF& piece, const QgsRectangle& frame) {
            QgsClipper::trimPolygon(piece, frame);
            if (piece.size() > 2) {
                shape.addRing(pathOf(piece), isHole);
            }
        });
}

void addWrappedLine(Shape& shape, Path line, const Box& world) {
    shape.kind = Shape::Kind::Lines;
    wrap(
        std::move(line), world, [&](Path whole) { shape.parts.push_back(std::move(whole)); },
        [&](const QPolygonF& whole, const QgsRectangle& frame) {
            QgsGeometry pieces = QgsGeometry::fromPolylineXY(QgsPolylineXY(whole.begin(), whole.end())).clipped(frame);
            pieces.convertToMultiType();
            for (const QgsPolylineXY& piece : pieces.asMultiPolyline()) {
                shape.parts.push_back(pathOf(piece));
            }
        });
}

} // namespace chs::plugin
