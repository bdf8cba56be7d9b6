// The plane in which the model works, and the way between it and any CRS.
#pragma once

#include "core/api/geometry.h"

#include <qgscoordinatereferencesystem.h>
#include <qgscoordinatetransform.h>
#include <qgsgeometry.h>

#include <QJsonObject>

#include <optional>

namespace chs::plugin {

/// Positions that outline a layer, in its own CRS.
struct Outline {
    QgsCoordinateReferenceSystem crs;
    std::vector<Point> points;
    /// For a north-up raster: the width of its columns. The first point is then on the edge of one.
    double step = 0;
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
    /// Valid if `base` has a rotated pole. Its coordinates then go on to the plane as those of this plain CRS.
    QgsCoordinateReferenceSystem angles{};
    /// The whole Earth, if the plane is a cylinder whose two side edges are the same meridian; or else empty.
    Box world{};

    /// The first outline is the reference layer's. `output` is the area to be mapped, if one was asked for.
    static Frame choose(const std::vector<Outline>& outlines, const std::optional<Outline>& output,
                        const QgsCoordinateTransformContext& context);
    [[nodiscard]] QJsonObject toJson() const;
    static Frame fromJson(const QJsonObject& json);
};

/// Carries positions between one CRS and the frame. A position that has no image comes back as NaN.
class Projector {
public:
    /// Refuses a CRS from which no transformation leads to the frame.
    Projector(const QgsCoordinateReferenceSystem& crs, const Frame& frame,
              const QgsCoordinateTransformContext& context);

    [[nodiscard]] Point toFrame(Point position) const;
    /// Runs on past the side edges of the world, so as to lie within half a turn of `near`.
    [[nodiscard]] Point toFrame(Point position, Point near) const;
    /// As toFrame(), but also NaN for a position off the Earth that a projection would fold back onto it.
    [[nodiscard]] Point onEarth(Point position) const;
    /// Longitudes run on past 180 degrees, so that the data stay in one piece.
    [[nodiscard]] Point fromFrame(Point position) const;
    /// Positions along the edges of a box of the frame, and inside it, in the CRS.
    [[nodiscard]] std::vector<Point> fromFrame(const Box& box) const;
    /// A full turn of longitude in the CRS's units, or 0 if it is projected.
    [[nodiscard]] double turn() const { return mTurn; }
    /// Frame::world
    [[nodiscard]] const Box& world() const { return mWorld; }
    /// True if the CRS's first coordinate is the longitude that runs along the world's x axis.
    [[nodiscard]] bool aligned() const { return mAligned; }

    /// Without parts if the geometry is empty, and nothing if it cannot be transformed. A shape that crosses a side
    /// edge of the world is cut there, and goes on from the other.
    [[nodiscard]] std::optional<Shape> shape(const QgsGeometry& geometry) const;
    /// The cells in one piece, which may run past a side edge of the world. Nothing if some lie off the Earth, or
    /// round a pole that the frame draws as a line.
    [[nodiscard]] std::optional<Grid> smoothGrid(const GridSpec& cells) const;
    /// As smoothGrid(), but refuses where that gives nothing.
    [[nodiscard]] Grid grid(const GridSpec& cells) const;
    /// The share of a full circle that the rows of such a grid may describe in an azimuthal frame; or else 0.
    [[nodiscard]] double curl(const GridSpec& cells) const;
    /// The cells that cover a box of the frame. The window is not clipped to the grid.
    [[nodiscard]] std::optional<Window> window(const GridSpec& cells, const Box& box) const;

private:
    [[nodiscard]] std::vector<Point> path(const std::vector<Point>& vertices) const;
    void refine(Point from, Point to, Point fromImage, Point toImage, std::vector<Point>& images) const;

    std::vector<QgsCoordinateTransform> mSteps;
    double mScale = 1;
    double mTurn = 0;
    double mCentralLongitude = 0;
    Box mWorld;
    bool mAligned = false;
    /// True if no change of datum bends the meridians.
    bool mDirect = false;
    /// True for a projection that goes on for ever to the east and west, as Mercator's does.
    bool mRepeats = false;
};

bool isFinite(Point point);
/// True for longitude and latitude, also about a rotated pole, which QGIS does not call geographic.
bool isAngular(const QgsCoordinateReferenceSystem& crs);
bool hasRotatedPole(const QgsCoordinateReferenceSystem& crs);
/// From its PROJ string; empty if it has no such key.
QString crsParameter(const QgsCoordinateReferenceSystem& crs, const QString& key);
/// PROJ's name for it, such as "merc". QGIS's own acronym is empty for a custom CRS.
QString projectionOf(const QgsCoordinateReferenceSystem& crs);
/// A CRS's code, or else its name.
QString crsName(const QgsCoordinateReferenceSystem& crs);

} // namespace chs::plugin
