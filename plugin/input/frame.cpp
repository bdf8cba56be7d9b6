#include "plugin/input/frame.h"

#include "plugin/compat.h"
#include "plugin/framework/strings.h"
#include "plugin/input/gdal_access.h"
#include "plugin/input/globe.h"

#include <QJsonArray>

#include <algorithm>
#include <cmath>

namespace chs::plugin {
namespace {

// Opposite the widest gap between longitudes; nothing if they go right round.
std::optional<double> middleLongitude(const std::vector<Point>& places) {
    std::vector<double> longitudes;
    longitudes.reserve(places.size());
    for (const Point& place : places) {
        longitudes.push_back(std::remainder(place.x, 360));
    }
    if (longitudes.empty()) {
        return std::nullopt;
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
                            "are not");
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

Box worldOf(const Frame& frame) {
    // Release 1.0 gave a rotated pole a plane in which its longitudes do not run along the x axis.
    if (frame.plane == frame.base || projectionOf(frame.plane) != u"cea" ||
        (!frame.angles.isValid() && hasRotatedPole(frame.base))) {
        return {};
    }
    const Reference plane = referenceOf(frame.plane);
    const double middle = OSRGetNormProjParm(plane.get(), SRS_PP_CENTRAL_MERIDIAN, 0, nullptr);
    const Point corner = Globe(plane.get()).fromDegrees({middle + 90, 90});
    return isFinite(corner) ? Box{-2 * corner.x, -corner.y, 2 * corner.x, corner.y} : Box{};
}

// In degrees, without those that have no place on the globe. `own` is a frame in the reference layer's CRS.
std::vector<Point> placesOf(const Outline& outline, const Frame& own, const Globe& globe,
                            const QgsCoordinateTransformContext& context) {
    std::vector<Point> places;
    try {
        const Projector projector(outline.crs, own, context);
        for (const Point& point : outline.points) {
            const Point position = projector.toFrame(point);
            const Point place = isFinite(position) ? globe.toDegrees(position) : position;
            if (std::abs(place.x) < 540 && std::abs(place.y) < 93) {
                places.push_back(place);
            }
        }
    } catch (const InputError&) {
        // The layer is refused under its own name when it is read.
        places.clear();
    }
    return places;
}

// Where all that is given goes right round the world, the edge of the frame keeps away from the data if it can, or else
// from the output; and it follows the edge of a column of the reference raster.
double worldCentre(const std::vector<Point>& data, const std::vector<Point>& output, const Outline& reference,
                   double own) {
    const double centre =
        middleLongitude(data).value_or(middleLongitude(output).value_or(std::isfinite(own) ? own : 0));
    if (reference.step > 0 && reference.crs.mapUnits() == compat::degrees) {
        return centre - std::remainder(centre - 180 - reference.points.front().x, reference.step);
    }
    return centre;
}

} // namespace

bool isAngular(const QgsCoordinateReferenceSystem& crs) {
    return crs.isGeographic() || hasRotatedPole(crs);
}

QString crsParameter(const QgsCoordinateReferenceSystem& crs, const QString& key) {
    return crs.toProj().section(u'+' + key + u'=', 1).section(u' ', 0, 0);
}

QString projectionOf(const QgsCoordinateReferenceSystem& crs) {
    return crsParameter(crs, QStringLiteral("proj"));
}

bool hasRotatedPole(const QgsCoordinateReferenceSystem& crs) {
    const QString wkt = crs.toWkt(compat::preferredWkt);
    return wkt.startsWith(QLatin1String("GEO")) && wkt.contains(QLatin1String("DERIVINGCONVERSION"));
}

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
    constexpr int steps = 24;
    const Grid grid = native();
    Outline result{crs, {}, transform[2] == 0 && transform[4] == 0 ? std::abs(transform[1]) : 0};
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

Frame Frame::choose(const std::vector<Outline>& outlines, const std::optional<Outline>& output,
                    const QgsCoordinateTransformContext& context) {
    const GdalErrors quiet;
    const QgsCoordinateReferenceSystem& crs = outlines.front().crs;
    Frame frame{crs, crs, 1, {}, crsName(crs)};
    Box own;
    for (const Point& point : outlines.front().points) {
        own.include(point);
    }
    const Point middle{(own.xMin + own.xMax) / 2, (own.yMin + own.yMax) / 2};

    Reference reference = referenceOf(crs);
    if (hasRotatedPole(crs)) {
        // A sphere is the same about any pole, and the cells of such a grid stay lined up with the frame.
        frame.angles = Globe(reference.get()).plainAngles();
        reference = referenceOf(frame.angles);
    }
    const bool projected = reference && OSRIsProjected(reference.get()) != 0;
    const double metresInUnit = reference ? OSRGetLinearUnits(reference.get(), nullptr) : 1;
    if (projected || (reference && OSRIsGeographic(reference.get()) != 0)) {
        const Globe globe(reference.get());
        std::vector<Point> data;
        for (const Outline& outline : outlines) {
            const std::vector<Point> places = placesOf(outline, frame, globe, context);
            data.insert(data.end(), places.begin(), places.end());
        }
        const std::vector<Point> asked = output ? placesOf(*output, frame, globe, context) : std::vector<Point>();
        std::vector<Point> points = data;
        points.insert(points.end(), asked.begin(), asked.end());
        if (data.empty()) {
            refuse(
                qtr("Its coordinates (near %1, %2) are impossible in its CRS, %3. Assign the right CRS to the layer.",
                    middle.x, middle.y, crsName(crs)));
        }
        if (!projected ||
            !std::all_of(points.begin(), points.end(), [&](Point p) { return globe.nearTrue(p, metresInUnit); })) {
            const double longitude = worldCentre(data, asked, outlines.front(), globe.toDegrees(middle).x);
            const Point centre = chooseEqualArea(frame, globe, points, longitude);
            frame.world = worldOf(frame);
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
    QJsonObject json{{"base", wktOf(base)},
                     {"plane", wktOf(plane)},
                     {"scale", scale},
                     {"centre", QJsonArray{centre.x, centre.y}},
                     {"description", description}};
    if (angles.isValid()) {
        json["angles"] = wktOf(angles);
    }
    return json;
}

Frame Frame::fromJson(const QJsonObject& json) {
    Frame frame{crsFrom(json["base"]),
                crsFrom(json["plane"]),
                json["scale"].toDouble(1),
                {json["centre"][0].toDouble(), json["centre"][1].toDouble()},
                json["description"].toString()};
    if (json.contains(QLatin1String("angles"))) {
        frame.angles = crsFrom(json["angles"]);
    }
    const GdalErrors quiet;
    frame.world = worldOf(frame);
    return frame;
}

} // namespace chs::plugin
