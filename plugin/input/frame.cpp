#include "plugin/input/frame.h"

#include "plugin/compat.h"
#include "plugin/framework/strings.h"
#include "plugin/input/gdal_access.h"

#include <QJsonArray>

#include <cpl_conv.h>
#include <ogr_srs_api.h>

#include <algorithm>
#include <cmath>
#include <numbers>

namespace chs {
namespace {

constexpr double degree = std::numbers::pi / 180;
// How far lengths and areas may be from true in a plane that is used as it is.
constexpr double lengthTolerance = 0.025;
constexpr double areaTolerance = 0.02;

struct ReleaseReference {
    void operator()(OGRSpatialReferenceH reference) const { OSRRelease(reference); }
};
using Reference = std::unique_ptr<std::remove_pointer_t<OGRSpatialReferenceH>, ReleaseReference>;

struct DestroyOperation {
    void operator()(OGRCoordinateTransformationH operation) const { OCTDestroyCoordinateTransformation(operation); }
};
using Operation = std::unique_ptr<std::remove_pointer_t<OGRCoordinateTransformationH>, DestroyOperation>;

// The ellipsoid under a CRS, with the way between its coordinates and degrees. No datum shift comes into it.
class Globe {
public:
    explicit Globe(OGRSpatialReferenceH reference) : mGeographic(OSRCloneGeogCS(reference)) {
        OSRSetAxisMappingStrategy(reference, OAMS_TRADITIONAL_GIS_ORDER);
        OSRSetAxisMappingStrategy(mGeographic.get(), OAMS_TRADITIONAL_GIS_ORDER);
        mDegreesInUnit = OSRGetAngularUnits(mGeographic.get(), nullptr) / degree;
        if (OSRIsProjected(reference) != 0) {
            mInverse.reset(OCTNewCoordinateTransformation(reference, mGeographic.get()));
            mForward.reset(OCTNewCoordinateTransformation(mGeographic.get(), reference));
        }
    }

    [[nodiscard]] Point toDegrees(Point position) const {
        const Point angles = apply(mInverse, position);
        return {angles.x * mDegreesInUnit, angles.y * mDegreesInUnit};
    }

    [[nodiscard]] Point fromDegrees(Point place) const {
        return apply(mForward, {place.x / mDegreesInUnit, place.y / mDegreesInUnit});
    }

    // Tissot's indicatrix: the images of a metre east and a metre north give the largest and smallest scale.
    [[nodiscard]] bool nearTrue(Point place, double metresInUnit) const {
        constexpr double step = 1e-4;
        place.y = std::clamp(place.y, -89.9, 89.9);
        const double major = OSRGetSemiMajor(mGeographic.get(), nullptr);
        const double e2 = 1 - std::pow(OSRGetSemiMinor(mGeographic.get(), nullptr) / major, 2);
        const double w = 1 - e2 * std::pow(std::sin(place.y * degree), 2);
        const double dx = place.x > 0 ? -step : step;
        const double east = major / std::sqrt(w) * std::cos(place.y * degree) * dx * degree / metresInUnit;
        const double north = major * (1 - e2) / std::pow(w, 1.5) * step * degree / metresInUnit;
        const Point at = fromDegrees(place);
        const Point p = fromDegrees({place.x + dx, place.y});
        const Point q = fromDegrees({place.x, place.y + step});
        const Point u{(p.x - at.x) / east, (p.y - at.y) / east};
        const Point v{(q.x - at.x) / north, (q.y - at.y) / north};
        const double sum = std::hypot(u.x + v.y, u.y - v.x) / 2;
        const double difference = std::hypot(u.x - v.y, u.y + v.x) / 2;
        const double largest = sum + difference;
        const double smallest = std::abs(sum - difference);
        return largest < 1 + lengthTolerance && smallest > 1 - lengthTolerance &&
               std::abs(largest * smallest - 1) < areaTolerance;
    }

    [[nodiscard]] QgsCoordinateReferenceSystem equalArea(bool cylindrical, double longitude, double latitude) const {
        const Reference plane(OSRNewSpatialReference(nullptr));
        OSRSetProjCS(plane.get(), "Change of Support equal-area frame");
        OSRCopyGeogCSFrom(plane.get(), mGeographic.get());
        (cylindrical ? OSRSetCEA : OSRSetLAEA)(plane.get(), latitude, longitude, 0, 0);
        char* wkt = nullptr;
        const std::array<const char*, 2> options{"FORMAT=WKT2_2018", nullptr};
        OSRExportToWktEx(plane.get(), &wkt, options.data());
        const QString text = QString::fromUtf8(wkt);
        CPLFree(wkt);
        return QgsCoordinateReferenceSystem::fromWkt(text);
    }

private:
    static Point apply(const Operation& operation, Point position) {
        if (operation && OCTTransform(operation.get(), 1, &position.x, &position.y, nullptr) == 0) {
            return {std::nan(""), std::nan("")};
        }
        return position;
    }

    Reference mGeographic;
    Operation mInverse;
    Operation mForward;
    double mDegreesInUnit = 1;
};

// Opposite the widest gap between longitudes; nothing if they go right round.
std::optional<double> middleLongitude(const std::vector<Point>& places) {
    std::vector<double> longitudes;
    longitudes.reserve(places.size());
    for (const Point& place : places) {
        longitudes.push_back(std::remainder(place.x, 360));
    }
    std::sort(longitudes.begin(), longitudes.end());
    double gap = 0;
    double middle = 0;
    double previous = longitudes.back() - 360;
    for (const double longitude : longitudes) {
        if (longitude - previous > gap) {
            gap = longitude - previous;
            middle = std::remainder((longitude + previous) / 2 + 180, 360);
        }
        previous = longitude;
    }
    return gap > 30 ? std::optional(middle) : std::nullopt;
}

double cosineOfArc(Point a, Point b) {
    return std::sin(a.y * degree) * std::sin(b.y * degree) +
           std::cos(a.y * degree) * std::cos(b.y * degree) * std::cos((a.x - b.x) * degree);
}

// Sets the plane and its description, and returns the place at its centre.
Point chooseEqualArea(Frame& frame, const Globe& globe, const std::vector<Point>& places, double fallbackLongitude) {
    Box span;
    for (const Point& place : places) {
        span.include(place);
    }
    const std::optional<double> longitude = middleLongitude(places);
    const Point middle{longitude.value_or(fallbackLongitude), (span.yMin + span.yMax) / 2};
    const double least = std::cos(std::max(-span.yMin, span.yMax) * degree);
    const double most = std::cos(std::max({0.0, span.yMin, -span.yMax}) * degree);
    if (most < least * std::pow(1 + lengthTolerance, 2)) {
        frame.plane = globe.equalArea(true, middle.x, std::acos(std::sqrt(least * most)) / degree);
        frame.description = qtr("a cylindrical equal-area projection centred on the data");
        return middle;
    }
    const Point centre = longitude ? middle : Point{middle.x, std::copysign(90.0, middle.y)};
    if (std::all_of(places.begin(), places.end(), [&](Point place) { return cosineOfArc(place, centre) > 0; })) {
        frame.plane = globe.equalArea(false, centre.x, centre.y);
        frame.description = qtr("a Lambert azimuthal equal-area projection centred on the data");
        return centre;
    }
    frame.plane = globe.equalArea(true, middle.x, 30);
    frame.description = qtr("a cylindrical equal-area projection of the world, in which areas are true but distances "
                            "are not, and the two side edges do not meet");
    return middle;
}

QString wktOf(const QgsCoordinateReferenceSystem& crs) {
    return crs.toWkt(compat::preferredWkt);
}

QgsCoordinateReferenceSystem crsFrom(const QJsonValue& wkt) {
    const QgsCoordinateReferenceSystem crs = QgsCoordinateReferenceSystem::fromWkt(wkt.toString());
    if (!crs.isValid()) {
        refuse(qtr("It records no CRS that QGIS can read. Fit the model again."));
    }
    return crs;
}

} // namespace

bool isFinite(Point point) {
    return std::isfinite(point.x) && std::isfinite(point.y);
}

QString crsName(const QgsCoordinateReferenceSystem& crs) {
    if (!crs.authid().isEmpty()) {
        return crs.authid();
    }
    const bool named = !crs.description().isEmpty() && crs.description() != QLatin1String("unknown");
    return named ? crs.description() : qtr("a custom CRS");
}

GridSpec GridSpec::part(const Window& window) const {
    GridSpec cells{crs, window.columns, window.rows, transform};
    cells.transform[0] += window.column * transform[1] + window.row * transform[2];
    cells.transform[3] += window.column * transform[4] + window.row * transform[5];
    return cells;
}

Outline GridSpec::outline() const {
    constexpr int steps = 12;
    const Grid grid = native();
    Outline result{crs, {}};
    for (int j = 0; j <= steps; ++j) {
        for (int i = 0; i <= steps; ++i) {
            result.points.push_back(grid.at(1.0 * columns * i / steps, 1.0 * rows * j / steps));
        }
    }
    return result;
}

QJsonObject GridSpec::toJson() const {
    QJsonArray numbers;
    std::copy(transform.begin(), transform.end(), std::back_inserter(numbers));
    return {{"crs", wktOf(crs)}, {"columns", columns}, {"rows", rows}, {"transform", numbers}};
}

GridSpec GridSpec::fromJson(const QJsonObject& json) {
    GridSpec cells{crsFrom(json["crs"]), json["columns"].toInt(), json["rows"].toInt(), {}};
    for (int i = 0; i < 6; ++i) {
        cells.transform.at(static_cast<std::size_t>(i)) = json["transform"][i].toDouble();
    }
    static_cast<void>(cells.native()); // Throws unless the cells have an area.
    return cells;
}

Frame Frame::choose(const std::vector<Outline>& outlines, const QgsCoordinateTransformContext& context) {
    const GdalErrors quiet;
    const QgsCoordinateReferenceSystem& crs = outlines.front().crs;
    Frame frame{crs, crs, 1, {}, crsName(crs)};
    std::vector<Point> points;
    for (const Outline& outline : outlines) {
        const Projector projector(outline.crs, frame, context);
        for (const Point& point : outline.points) {
            points.push_back(projector.toFrame(point));
        }
    }
    std::erase_if(points, [](Point point) { return !isFinite(point); });
    Box own;
    for (const Point& point : outlines.front().points) {
        own.include(point);
    }
    const Point middle{(own.xMin + own.xMax) / 2, (own.yMin + own.yMax) / 2};

    const Reference reference(OSRNewSpatialReference(wktOf(crs).toUtf8().constData()));
    const bool projected = reference && OSRIsProjected(reference.get()) != 0;
    const double metresInUnit = reference ? OSRGetLinearUnits(reference.get(), nullptr) : 1;
    if (projected || (reference && OSRIsGeographic(reference.get()) != 0)) {
        const Globe globe(reference.get());
        std::transform(points.begin(), points.end(), points.begin(), [&](Point p) { return globe.toDegrees(p); });
        std::erase_if(points, [](Point p) { return !(std::abs(p.x) < 540 && std::abs(p.y) < 93); });
        if (points.empty()) {
            refuse(
                qtr("Its coordinates (near %1, %2) are impossible in its CRS, %3. Assign the right CRS to the layer.",
                    middle.x, middle.y, crsName(crs)));
        }
        if (!projected ||
            !std::all_of(points.begin(), points.end(), [&](Point p) { return globe.nearTrue(p, metresInUnit); })) {
            const double longitude = globe.toDegrees(middle).x;
            const Point centre = chooseEqualArea(frame, globe, points, std::isfinite(longitude) ? longitude : 0);
            frame.centre = Projector(crs, frame, context).toFrame(globe.fromDegrees(centre));
            frame.centre = isFinite(frame.centre) ? frame.centre : Point{};
            return frame;
        }
    }
    frame.scale = metresInUnit > 0 ? metresInUnit : 1;
    frame.centre = {middle.x * frame.scale, middle.y * frame.scale};
    return frame;
}

QJsonObject Frame::toJson() const {
    return {{"base", wktOf(base)},
            {"plane", wktOf(plane)},
            {"scale", scale},
            {"centre", QJsonArray{centre.x, centre.y}},
            {"description", description}};
}

Frame Frame::fromJson(const QJsonObject& json) {
    return {crsFrom(json["base"]),
            crsFrom(json["plane"]),
            json["scale"].toDouble(1),
            {json["centre"][0].toDouble(), json["centre"][1].toDouble()},
            json["description"].toString()};
}

} // namespace chs
