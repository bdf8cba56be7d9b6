// The ellipsoid under a CRS, with the way between its coordinates and degrees. No datum shift comes into it.
#pragma once

#include "core/api/geometry.h"

#include <qgscoordinatereferencesystem.h>

#include <ogr_srs_api.h>

#include <memory>
#include <numbers>

namespace chs::plugin {

inline constexpr double degree = std::numbers::pi / 180;
/// How far lengths may be from true in a plane that is used as it is.
inline constexpr double lengthTolerance = 0.025;

struct ReleaseReference {
    void operator()(OGRSpatialReferenceH reference) const { OSRRelease(reference); }
};
using Reference = std::unique_ptr<std::remove_pointer_t<OGRSpatialReferenceH>, ReleaseReference>;

/// Null for an invalid CRS.
Reference referenceOf(const QgsCoordinateReferenceSystem& crs);

class Globe {
public:
    explicit Globe(OGRSpatialReferenceH reference);

    [[nodiscard]] Point toDegrees(Point position) const;
    [[nodiscard]] Point fromDegrees(Point place) const;
    /// True if the projection keeps lengths and areas close to true at this place.
    [[nodiscard]] bool nearTrue(Point place, double metresInUnit) const;
    [[nodiscard]] QgsCoordinateReferenceSystem equalArea(bool cylindrical, double longitude, double latitude) const;
    /// Longitude and latitude on the same ellipsoid, with no datum and no rotation.
    [[nodiscard]] QgsCoordinateReferenceSystem plainAngles() const;

private:
    struct DestroyOperation {
        void operator()(OGRCoordinateTransformationH operation) const { OCTDestroyCoordinateTransformation(operation); }
    };
    using Operation = std::unique_ptr<std::remove_pointer_t<OGRCoordinateTransformationH>, DestroyOperation>;

    static Point apply(const Operation& operation, Point position);

    Reference mGeographic;
    Operation mInverse;
    Operation mForward;
    double mDegreesInUnit = 1;
};

} // namespace chs::plugin
