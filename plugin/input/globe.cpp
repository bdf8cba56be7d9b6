#include "plugin/input/globe.h"

#include "plugin/compat.h"

#include <cpl_conv.h>

#include <algorithm>
#include <cmath>

namespace chs::plugin {
namespace {

constexpr double areaTolerance = 0.02;

QgsCoordinateReferenceSystem crsOf(const Reference& reference) {
    char* wkt = nullptr;
    const std::array<const char*, 2> options{"FORMAT=WKT2_2018", nullptr};
    OSRExportToWktEx(reference.get(), &wkt, options.data());
    const QString text = QString::fromUtf8(wkt);
    CPLFree(wkt);
    return QgsCoordinateReferenceSystem::fromWkt(text);
}

} // namespace

Reference referenceOf(const QgsCoordinateReferenceSystem& crs) {
    return Reference(OSRNewSpatialReference(crs.toWkt(compat::preferredWkt).toUtf8().constData()));
}

Globe::Globe(OGRSpatialReferenceH reference) : mGeographic(OSRCloneGeogCS(reference)) {
    OSRSetAxisMappingStrategy(reference, OAMS_TRADITIONAL_GIS_ORDER);
    OSRSetAxisMappingStrategy(mGeographic.get(), OAMS_TRADITIONAL_GIS_ORDER);
    mDegreesInUnit = OSRGetAngularUnits(mGeographic.get(), nullptr) / degree;
    if (OSRIsProjected(reference) != 0) {
        mInverse.reset(OCTNewCoordinateTransformation(reference, mGeographic.get()));
        mForward.reset(OCTNewCoordinateTransformation(mGeographic.get(), reference));
    }
}

Point Globe::toDegrees(Point position) const {
    const Point angles = apply(mInverse, position);
    return {angles.x * mDegreesInUnit, angles.y * mDegreesInUnit};
}

Point Globe::fromDegrees(Point place) const {
    return apply(mForward, {place.x / mDegreesInUnit, place.y / mDegreesInUnit});
}

// Tissot's indicatrix: the images of a metre east and a metre north give the largest and smallest scale.
bool Globe::nearTrue(Point place, double metresInUnit) const {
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

QgsCoordinateReferenceSystem Globe::equalArea(bool cylindrical, double longitude, double latitude) const {
    const Reference plane(OSRNewSpatialReference(nullptr));
    OSRSetProjCS(plane.get(), "Change of Support equal-area frame");
    OSRCopyGeogCSFrom(plane.get(), mGeographic.get());
    (cylindrical ? OSRSetCEA : OSRSetLAEA)(plane.get(), latitude, longitude, 0, 0);
    return crsOf(plane);
}

Point Globe::apply(const Operation& operation, Point position) {
    if (operation && OCTTransform(operation.get(), 1, &position.x, &position.y, nullptr) == 0) {
        return {std::nan(""), std::nan("")};
    }
    return position;
}

QgsCoordinateReferenceSystem Globe::plainAngles() const {
    const Reference plain(OSRNewSpatialReference(nullptr));
    OSRSetGeogCS(plain.get(), "Rotated longitude and latitude", "unknown", "unknown",
                 OSRGetSemiMajor(mGeographic.get(), nullptr), OSRGetInvFlattening(mGeographic.get(), nullptr), nullptr,
                 0, nullptr, 0);
    return crsOf(plain);
}

} // namespace chs::plugin
