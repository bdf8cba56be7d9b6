// The plane in which the model works, and the way between it and any CRS.
#pragma once

#include "core/api/geometry.h"

#include <qgscoordinatereferencesystem.h>
#include <qgscoordinatetransform.h>
#include <qgsgeometry.h>

#include <QJsonObject>

#include <optional>

namespace chs {

/// Positions that outline a layer, in its own CRS.
struct Outline {
    QgsCoordinateReferenceSystem crs;
    std::vector<Point> points;
};

/// The cells of a raster in its own CRS.
struct GridSpec {
    QgsCoordinateReferenceSystem crs;
    int columns = 0;
    int rows = 0;
    std::array<double, 6> transform{}; ///< As in GDAL

    [[nodiscard]] double cellCount() const { return 1.0 * columns * rows; }
    /// The same cells in the coordinates of `crs`.
    [[nodiscard]] Grid native() const { return Grid::affine(columns, rows, transform); }
    /// The window may reach beyond the grid.
    [[nodiscard]] GridSpec part(const Window& window) const;
    [[nodiscard]] Outline outline() const;
    [[nodiscard]] QJsonObject toJson() const;
    static GridSpec fromJson(const QJsonObject& json);
};

/// Frame coordinates are those of `plane` times `scale`, and are metres wherever the CRS has a known unit.
struct Frame {
    /// The reference layer's CRS. Other layers pass through it, so that the user's datum transformations apply.
    QgsCoordinateReferenceSystem base;
    QgsCoordinateReferenceSystem plane;
    double scale = 1;
    Point centre; ///< Of the data
    QString description;

    /// The first outline is the reference layer's.
    static Frame choose(const std::vector<Outline>& outlines, const QgsCoordinateTransformContext& context);
    [[nodiscard]] QJsonObject toJson() const;
    static Frame fromJson(const QJsonObject& json);
};

/// Carries positions between one CRS and the frame. A position that has no image comes back as NaN.
class Projector {
public:
    Projector(const QgsCoordinateReferenceSystem& crs, const Frame& frame,
              const QgsCoordinateTransformContext& context);

    [[nodiscard]] Point toFrame(Point position) const;
    /// Longitudes run on past 180 degrees, so that the data stay in one piece.
    [[nodiscard]] Point fromFrame(Point position) const;
    /// Positions along the edges of a box of the frame, and inside it, in the CRS.
    [[nodiscard]] std::vector<Point> fromFrame(const Box& box) const;
    /// A full turn of longitude in the CRS's units, or 0 if it is projected.
    [[nodiscard]] double turn() const { return mTurn; }

    /// Without parts if the geometry is empty, and nothing if it cannot be transformed.
    [[nodiscard]] std::optional<Shape> shape(const QgsGeometry& geometry) const;
    [[nodiscard]] Grid grid(const GridSpec& cells) const;
    /// The cells that cover a box of the frame. The window is not clipped to the grid.
    [[nodiscard]] std::optional<Window> window(const GridSpec& cells, const Box& box) const;

private:
    [[nodiscard]] std::vector<Point> path(const std::vector<Point>& vertices) const;
    void refine(Point from, Point to, Point fromImage, Point toImage, std::vector<Point>& images) const;

    std::vector<QgsCoordinateTransform> mSteps;
    double mScale = 1;
    double mTurn = 0;
    double mCentralLongitude = 0;
};

bool isFinite(Point point);
/// A CRS's code, or else its name.
QString crsName(const QgsCoordinateReferenceSystem& crs);

} // namespace chs
