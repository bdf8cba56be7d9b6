#include "plugin/compat.h"
#include "plugin/framework/strings.h"
#include "plugin/input/frame.h"

#include <qgscurve.h>
#include <qgscurvepolygon.h>
#include <qgsexception.h>
#include <qgslinestring.h>

#include <algorithm>
#include <cmath>
#include <numbers>

namespace chs {
namespace {

constexpr Point nowhere{std::numeric_limits<double>::quiet_NaN(), std::numeric_limits<double>::quiet_NaN()};

std::vector<Point> verticesOf(const QgsCurve* curve) {
    // A tenth of a degree a step keeps a circle's area to a millionth.
    const std::unique_ptr<QgsLineString> line(curve->curveToLine(std::numbers::pi / 1800));
    std::vector<Point> vertices;
    vertices.reserve(static_cast<std::size_t>(line->numPoints()));
    for (int i = 0; i < line->numPoints(); ++i) {
        vertices.push_back({line->xAt(i), line->yAt(i)});
    }
    return vertices;
}

// The simple parts of the highest dimension, since a collection may mix kinds and nest.
std::vector<const QgsAbstractGeometry*> mainParts(const QgsGeometry& geometry) {
    std::vector<const QgsAbstractGeometry*> parts;
    if (!geometry.isNull()) {
        parts.push_back(geometry.constGet());
    }
    int dimension = 0;
    for (std::size_t i = 0; i < parts.size(); ++i) {
        if (QgsWkbTypes::isMultiType(parts[i]->wkbType())) {
            const QgsAbstractGeometry* collection = std::exchange(parts[i], nullptr);
            for (auto part = collection->const_parts_begin(); part != collection->const_parts_end(); ++part) {
                parts.push_back(*part);
            }
        } else if (!parts[i]->isEmpty()) {
            dimension = std::max(dimension, parts[i]->dimension());
        }
    }
    std::erase_if(parts, [&](const auto* p) { return p == nullptr || p->isEmpty() || p->dimension() < dimension; });
    return parts;
}

} // namespace

Projector::Projector(const QgsCoordinateReferenceSystem& crs, const Frame& frame,
                     const QgsCoordinateTransformContext& context)
    : mScale(frame.scale) {
    if (crs != frame.plane && crs != frame.base) {
        mSteps.emplace_back(crs, frame.base, context);
    }
    if (crs != frame.plane && frame.base != frame.plane) {
        mSteps.emplace_back(frame.base, frame.plane, context);
    }
    if (crs.isGeographic() && !mSteps.empty()) {
        const double centre = fromFrame(frame.centre).x;
        mCentralLongitude = std::isfinite(centre) ? centre : 0;
        mTurn = crs.toWkt(compat::preferredWkt).contains(QLatin1String("ORDER[1],ANGLEUNIT[\"grad\"")) ? 400 : 360;
    }
}

Point Projector::toFrame(Point position) const {
    // Global grids with cell centres on the poles reach half a cell beyond them.
    const double pole = mTurn / 4;
    if (mTurn > 0 && std::abs(position.y) < 1.03 * pole) {
        position.y = std::clamp(position.y, -pole, pole);
    }
    try {
        for (const QgsCoordinateTransform& step : mSteps) {
            double z = 0;
            step.transformInPlace(position.x, position.y, z);
        }
    } catch (const QgsCsException&) {
        return nowhere;
    }
    return isFinite(position) ? Point{position.x * mScale, position.y * mScale} : nowhere;
}

Point Projector::fromFrame(Point position) const {
    position = {position.x / mScale, position.y / mScale};
    try {
        for (auto step = mSteps.rbegin(); step != mSteps.rend(); ++step) {
            double z = 0;
            step->transformInPlace(position.x, position.y, z, Qgis::TransformDirection::Reverse);
        }
    } catch (const QgsCsException&) {
        return nowhere;
    }
    if (mTurn > 0) {
        position.x = mCentralLongitude + std::remainder(position.x - mCentralLongitude, mTurn);
    }
    return isFinite(position) ? position : nowhere;
}

std::vector<Point> Projector::fromFrame(const Box& box) const {
    constexpr int steps = 32;
    std::vector<Point> points;
    for (int j = 0; j <= steps; ++j) {
        for (int i = 0; i <= steps; ++i) {
            points.push_back(fromFrame(Point{box.xMin + box.width() * i / steps, box.yMin + box.height() * j / steps}));
        }
    }
    std::erase_if(points, [](Point point) { return !isFinite(point); });
    return points;
}

// An edge that is straight in the layer's CRS bends in the frame. Its sag falls with the square of the pieces.
void Projector::refine(Point from, Point to, Point fromImage, Point toImage, std::vector<Point>& images) const {
    const double length = std::hypot(toImage.x - fromImage.x, toImage.y - fromImage.y);
    if (mTurn > 0 && std::abs(to.x - from.x) < 0.999 * mTurn) {
        // An edge from 179 to -179 degrees crosses the antimeridian rather than the whole world.
        to.x = from.x + std::remainder(to.x - from.x, mTurn);
    }
    if (!(length > 200)) {
        return;
    }
    const auto along = [&](double t) { return toFrame({from.x + t * (to.x - from.x), from.y + t * (to.y - from.y)}); };
    const Point middle = along(0.5);
    const double sag = std::hypot(middle.x - (fromImage.x + toImage.x) / 2, middle.y - (fromImage.y + toImage.y) / 2);
    const double pieces = std::fmin(256, std::ceil(std::fmax(std::sqrt(sag / (1e-5 * length)), length / 5e4)));
    for (int k = 1; k < static_cast<int>(pieces); ++k) {
        images.push_back(along(k / pieces));
    }
}

std::vector<Point> Projector::path(const std::vector<Point>& vertices) const {
    std::vector<Point> images;
    images.reserve(vertices.size());
    for (std::size_t i = 0; i < vertices.size(); ++i) {
        const Point image = toFrame(vertices[i]);
        if (i > 0 && !mSteps.empty()) {
            refine(vertices[i - 1], vertices[i], images.back(), image, images);
        }
        images.push_back(image);
    }
    return images;
}

std::optional<Shape> Projector::shape(const QgsGeometry& geometry) const {
    Shape shape;
    for (const QgsAbstractGeometry* part : mainParts(geometry)) {
        if (const auto* polygon = dynamic_cast<const QgsCurvePolygon*>(part)) {
            for (int k = -1; k < polygon->numInteriorRings(); ++k) {
                std::vector<Point> ring = path(verticesOf(k < 0 ? polygon->exteriorRing() : polygon->interiorRing(k)));
                if (ring.size() > 1 && ring.front().x == ring.back().x && ring.front().y == ring.back().y) {
                    ring.pop_back();
                }
                shape.addRing(std::move(ring), k >= 0);
            }
        } else if (const auto* curve = dynamic_cast<const QgsCurve*>(part)) {
            shape.kind = Shape::Kind::Lines;
            shape.parts.push_back(path(verticesOf(curve)));
        } else if (const auto* point = dynamic_cast<const QgsPoint*>(part)) {
            shape.parts.push_back({toFrame({point->x(), point->y()})});
        }
    }
    for (const auto& part : shape.parts) {
        if (!std::all_of(part.begin(), part.end(), isFinite)) {
            return std::nullopt;
        }
    }
    if (shape.parts.empty() || shape.kind == Shape::Kind::Points) {
        return shape;
    }
    // A polygon with no area, or a line with no length, still says where its value was measured.
    const Box box = shape.bounds();
    const double floor = shape.kind == Shape::Kind::Polygon ? 1e-12 * box.width() * box.height() : 0;
    return shape.measure() > floor ? shape : Shape::point({(box.xMin + box.xMax) / 2, (box.yMin + box.yMax) / 2});
}

Grid Projector::grid(const GridSpec& cells) const {
    std::array<double, 6> transform = cells.transform;
    if (mSteps.empty()) {
        std::transform(transform.begin(), transform.end(), transform.begin(), [&](double t) { return t * mScale; });
        return Grid::affine(cells.columns, cells.rows, transform);
    }
    return Grid::mapped(cells.columns, cells.rows, [&, &t = transform](double column, double row) {
        const Point position{t[0] + column * t[1] + row * t[2], t[3] + column * t[4] + row * t[5]};
        const Point image = toFrame(position);
        if (!isFinite(image)) {
            refuse(qtr("The position %1, %2 in %3 cannot be transformed to the CRS of the first response. Check that "
                       "both layers have the right CRS.",
                       position.x, position.y, crsName(cells.crs)));
        }
        return image;
    });
}

std::optional<Window> Projector::window(const GridSpec& cells, const Box& box) const {
    const Grid native = cells.native();
    const double middle = native.at(cells.columns / 2.0, cells.rows / 2.0).x;
    const double shift = mTurn > 0 ? mTurn * std::round((middle - mCentralLongitude) / mTurn) : 0;
    Box span;
    for (const Point& point : fromFrame(box)) {
        span.include(native.locate({point.x + shift, point.y}));
    }
    if (span.empty()) {
        return std::nullopt;
    }
    const auto whole = [](double value) { return static_cast<int>(std::clamp(value, -1e9, 1e9)); };
    constexpr double slack = 1e-3;
    const int column = whole(std::floor(span.xMin + slack));
    const int row = whole(std::floor(span.yMin + slack));
    return Window{column, row, std::max(1, whole(std::ceil(span.xMax - slack)) - column),
                  std::max(1, whole(std::ceil(span.yMax - slack)) - row)};
}

} // namespace chs
