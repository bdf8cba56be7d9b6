#include "plugin/compat.h"
#include "plugin/framework/strings.h"
#include "plugin/input/frame.h"
#include "plugin/input/world_edge.h"

#include <qgscurve.h>
#include <qgscurvepolygon.h>
#include <qgsexception.h>
#include <qgslinestring.h>

#include <algorithm>
#include <cmath>
#include <numbers>

namespace chs::plugin {
namespace {

constexpr Point nowhere{std::numeric_limits<double>::quiet_NaN(), std::numeric_limits<double>::quiet_NaN()};

Point between(Point from, Point to, double t) {
    return {from.x + t * (to.x - from.x), from.y + t * (to.y - from.y)};
}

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

// The reference layer's projection may show only a part of what the frame holds, as a satellite's view does.
bool bypassesBase(const Frame& frame) {
    return frame.base != frame.plane && !isAngular(frame.base) &&
           (!frame.world.empty() || QStringList{"geos", "ortho", "nsper", "tpers"}.contains(projectionOf(frame.base)));
}

} // namespace

Projector::Projector(const QgsCoordinateReferenceSystem& crs, const Frame& frame,
                     const QgsCoordinateTransformContext& context)
    : mScale(frame.scale), mWorld(frame.world), mDirect(crs == frame.base) {
    if (crs == frame.plane) {
        return;
    }
    if (!mDirect && bypassesBase(frame) && !context.hasTransform(crs, frame.base)) {
        mSteps.emplace_back(crs, frame.plane, context);
    } else {
        if (!mDirect) {
            mSteps.emplace_back(crs, frame.base, context);
        }
        if (frame.base != frame.plane) {
            mSteps.emplace_back(frame.angles.isValid() ? frame.angles : frame.base, frame.plane, context);
        }
    }
    // QGIS lets a transformation that it could not make leave every position as it is.
    if (!std::all_of(mSteps.begin(), mSteps.end(), [](const QgsCoordinateTransform& step) { return step.isValid(); })) {
        refuse(qtr("No transformation is known from its CRS, %1, to that of the first response, %2. Georeference the "
                   "layer that has a local CRS, or assign one CRS to both if they share their coordinates.",
                   crsName(crs), crsName(frame.base)));
    }
    mRepeats = QStringList{"merc", "webmerc", "eqc", "cea", "mill", "gall"}.contains(projectionOf(crs));
    if (isAngular(crs)) {
        mAligned = !mWorld.empty() && (mDirect || (!frame.angles.isValid() && !hasRotatedPole(crs)));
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

Point Projector::toFrame(Point position, Point near) const {
    return nearestImage(toFrame(position), near, mWorld);
}

Point Projector::onEarth(Point position) const {
    if (mTurn > 0) {
        return std::abs(position.y) <= mTurn / 4 * (1 + 1e-9) ? toFrame(position) : nowhere;
    }
    const Point image = toFrame(position);
    if (mSteps.empty() || mRepeats || !isFinite(image)) {
        return image;
    }
    const Point back = fromFrame(image);
    return std::hypot(back.x - position.x, back.y - position.y) < 1000 ? image : nowhere;
}

Point Projector::fromFrame(Point position) const {
    const double near = mCentralLongitude + (mAligned ? mTurn * position.x / mWorld.width() : 0);
    if (!mWorld.empty() && std::abs(position.y) < mWorld.yMax * (1 + 1e-9)) {
        // Rounding must not carry a pole off the Earth.
        position.y = std::clamp(position.y, mWorld.yMin * (1 - 1e-14), mWorld.yMax * (1 - 1e-14));
    }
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
        position.x = near + std::remainder(position.x - near, mTurn);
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
    // Every longitude meets at a pole, which the steps would pass by.
    for (const double latitude : {-mTurn / 4, mTurn / 4}) {
        const Point pole = mTurn > 0 && !mAligned ? toFrame({mCentralLongitude, latitude}) : nowhere;
        if (isFinite(pole) && box.contains({pole.x, pole.y, pole.x, pole.y})) {
            points.push_back({mCentralLongitude - mTurn / 2, latitude});
            points.push_back({mCentralLongitude + mTurn / 2, latitude});
        }
    }
    std::erase_if(points, [](Point point) { return !isFinite(point); });
    return points;
}

// An edge that is straight in the layer's CRS bends in the frame. Its sag falls with the square of the pieces.
void Projector::refine(Point from, Point to, Point fromImage, Point toImage, std::vector<Point>& images) const {
    const double length = std::hypot(toImage.x - fromImage.x, toImage.y - fromImage.y);
    if (!(length > 200)) {
        return;
    }
    const auto along = [&](double t) { return toFrame(between(from, to, t), fromImage); };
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
        if (i == 0 || mSteps.empty()) {
            images.push_back(toFrame(vertices[i]));
            continue;
        }
        const Point from = vertices[i - 1];
        Point to = vertices[i];
        if (mTurn > 0 && std::abs(to.x - from.x) < 0.999 * mTurn) {
            // An edge from 179 to -179 degrees crosses the antimeridian rather than the whole world.
            to.x = from.x + std::remainder(to.x - from.x, mTurn);
        }
        // The images of its ends would not tell which way round the world a long edge goes.
        const double longest = mTurn > 0 ? mTurn / 8 : 2e6;
        const int legs = static_cast<int>(std::fmin(32, std::fmax(1, std::ceil(std::abs(to.x - from.x) / longest))));
        for (int leg = 1; leg <= legs; ++leg) {
            const Point end = between(from, to, 1.0 * leg / legs);
            const Point image = toFrame(leg == legs ? vertices[i] : end, images.back());
            refine(between(from, to, (leg - 1.0) / legs), end, images.back(), image, images);
            images.push_back(image);
        }
    }
    return images;
}

std::optional<Shape> Projector::shape(const QgsGeometry& geometry) const {
    Shape shape;
    for (const QgsAbstractGeometry* part : mainParts(geometry)) {
        if (const auto* polygon = dynamic_cast<const QgsCurvePolygon*>(part)) {
            for (int k = -1; k < polygon->numInteriorRings(); ++k) {
                std::vector<Point> ring = path(verticesOf(k < 0 ? polygon->exteriorRing() : polygon->interiorRing(k)));
                if (!std::all_of(ring.begin(), ring.end(), isFinite)) {
                    return std::nullopt;
                }
                addWrappedRing(shape, std::move(ring), k >= 0, mWorld);
            }
        } else if (const auto* curve = dynamic_cast<const QgsCurve*>(part)) {
            std::vector<Point> line = path(verticesOf(curve));
            if (!std::all_of(line.begin(), line.end(), isFinite)) {
                return std::nullopt;
            }
            addWrappedLine(shape, std::move(line), mWorld);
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

} // namespace chs::plugin
