#include "plugin/input/output_grid.h"

#include "plugin/framework/algorithm.h"
#include "plugin/framework/limits.h"
#include "plugin/input/cell_shapes.h"
#include "plugin/input/layers.h"
#include "plugin/input/settings.h"

#include <QRegularExpression>

#include <algorithm>
#include <cmath>

namespace chs::plugin {
namespace {

// An extent that is this share of a cell too long, from rounding, gains no row or column.
constexpr double slack = 1e-4;

QString unitOf(const QgsCoordinateReferenceSystem& crs) {
    return crs.mapUnits() == compat::unknownUnit ? qtr("map units") : QgsUnitTypes::toString(crs.mapUnits());
}

QString sizeAdvice(double size, const QgsCoordinateReferenceSystem& crs) {
    return qtr("Give a cell size of %1 or more (the unit is %2), or a smaller extent.", roundedUp(size), unitOf(crs));
}

// QGIS would take the project's CRS for an extent that names none.
bool namesCrs(const QVariant& extent) {
    static const QRegularExpression bare(QStringLiteral("^[-+0-9eE.,\\s]+$"));
    return extent.userType() != qMetaTypeId<QgsRectangle>() && !bare.match(extent.toString()).hasMatch();
}

// A projected map of the world is widest at its own edge, which the points of an outline straddle without touching.
Outline withMapEdge(Outline outline, const QgsCoordinateReferenceSystem& map) {
    if (isAngular(map) || outline.crs.mapUnits() != compat::degrees) {
        return outline;
    }
    const double edge = crsParameter(map, QStringLiteral("lon_0")).toDouble() + 180;
    std::vector<Point> near;
    Box offsets;
    for (const Point& point : outline.points) {
        if (const double offset = std::remainder(point.x - edge, 360); std::abs(offset) <= 15) {
            offsets.include(Point{offset, 0});
            near.insert(near.end(), {{edge - 1e-6, point.y}, {edge - 360 + 1e-6, point.y}});
        }
    }
    if (offsets.xMin < 0 && offsets.xMax > 0) {
        outline.points.insert(outline.points.end(), near.begin(), near.end());
    }
    return outline;
}

Box boundsIn(const QgsCoordinateReferenceSystem& crs, const std::vector<Outline>& outlines, const Frame& frame,
             const QgsCoordinateTransformContext& context) {
    const Projector target(crs, frame, context);
    const double turn = target.turn();
    std::vector<Point> points;
    Box own;
    for (const Outline& outline : outlines) {
        const Projector source(outline.crs, frame, context);
        for (Point point : outline.crs == crs ? outline.points : imagesOf(source, withMapEdge(outline, crs))) {
            point = outline.crs == crs ? point : target.fromFrame(point);
            if (isFinite(point)) {
                points.push_back({point.x, turn > 0 ? std::clamp(point.y, -turn / 4, turn / 4) : point.y});
            }
        }
        if (&outline == &outlines.front() && outline.crs == crs) {
            std::for_each(points.begin(), points.end(), [&](Point point) { own.include(point); });
        }
    }
    const auto about = [&](double middle, double width) {
        Box box;
        for (const Point& point : points) {
            const bool far = turn > 0 && std::abs(point.x - middle) > 0.501 * width;
            box.include(Point{far ? middle + std::remainder(point.x - middle, turn) : point.x, point.y});
        }
        return box;
    };
    if (turn == 0 || points.empty()) {
        return about(0, 0);
    }
    // A region stays in one piece, with longitudes as its first outline writes them, such as 170 to 190.
    const double centre = target.fromFrame(frame.centre).x;
    const double offset = points.front().x - centre;
    const Box region = about(centre + (std::abs(offset) > 0.501 * turn ? std::copysign(turn, offset) : 0), turn);
    if (region.width() < 0.75 * turn) {
        return region;
    }
    // A map of the world is cut where its layer is, wherever the frame may be.
    return own.width() < 0.75 * turn ? about(0, turn) : about((own.xMin + own.xMax) / 2, std::max(turn, own.width()));
}

// Of a small square at the centre of a box.
double frameUnitsInUnit(const Projector& projector, const Box& box) {
    const double step = 1e-3 * std::max(box.width(), box.height());
    const Point middle{(box.xMin + box.xMax) / 2, (box.yMin + box.yMax) / 2};
    const Point at = projector.toFrame(middle);
    const Point east = projector.toFrame({middle.x + step, middle.y}, at);
    const Point north = projector.toFrame({middle.x, middle.y + step}, at);
    return std::sqrt(std::abs((east.x - at.x) * (north.y - at.y) - (east.y - at.y) * (north.x - at.x))) / step;
}

// North-up cells of the given size, with a corner at `origin`, that cover a box.
GridSpec covering(const QgsCoordinateReferenceSystem& crs, const Box& box, Point origin, Point size) {
    const double left = origin.x + size.x * std::floor((box.xMin - origin.x) / size.x + slack);
    const double top = origin.y + size.y * std::ceil((box.yMax - origin.y) / size.y - slack);
    const double columns = std::max(1.0, std::ceil((box.xMax - left) / size.x - slack));
    const double rows = std::max(1.0, std::ceil((top - box.yMin) / size.y - slack));
    if (!(columns * rows <= mostOutputCells && std::max(columns, rows) <= 1e9)) {
        refuse(qtr("Cells of %1 %2 make a grid of %3 x %4, which would take about %5 for each raster. %6", size.x,
                   unitOf(crs), columns, rows, sizeText(4 * columns * rows),
                   sizeAdvice(std::max(std::sqrt(box.width() * box.height() / 1e8), (box.width() + box.height()) / 1e8),
                              crs)));
    }
    return {crs, static_cast<int>(columns), static_cast<int>(rows), {left, size.x, 0, top, 0, -size.y}};
}

} // namespace

QString coarserAdvice(const GridSpec& grid, double most) {
    const Point size = grid.native().cellSize();
    return sizeAdvice(std::sqrt(size.x * size.y * grid.cellCount() / std::max(most, 1.0)), grid.crs);
}

QString gridText(const GridSpec& grid) {
    const Point size = grid.native().cellSize();
    return qtr("%1 x %2 cells of %3 x %4 %5 in %6", grid.columns, grid.rows, size.x, size.y, unitOf(grid.crs),
               crsName(grid.crs));
}

void OutputGrid::addParameters(Algorithm& algorithm, const QString& unset) {
    algorithm.add<QgsProcessingParameterRasterLayer>(Level::Plain,
                                                     qtr("The outputs take this raster's cells and CRS exactly. Its "
                                                         "values are not used, and its gaps are predicted too."),
                                                     "TEMPLATE", qtr("Match the grid of this raster"), QVariant(),
                                                     true);
    algorithm.add<QgsProcessingParameterNumber>(
        Level::Plain,
        qtr("The side of the output cells, in the units of the output's CRS: usually metres, but degrees for longitude "
            "and latitude. %1",
            unset),
        "CELL_SIZE", qtr("Or: cell size"), compat::realNumber, QVariant(), true, 0);
    algorithm.add<QgsProcessingParameterExtent>(
        Level::Plain,
        qtr("The area to map. Cells start at its top left corner, and it grows to hold whole cells. Leave it unset to "
            "cover the data. Scripts write it as xmin,xmax,ymin,ymax [EPSG:code]."),
        "EXTENT", qtr("Extent"), QVariant(), true);
    algorithm.add<QgsProcessingParameterCrs>(
        Level::Advanced,
        qtr("Leave it unset to keep the CRS of the data. A raster whose grid is matched brings its own."), "TARGET_CRS",
        qtr("CRS of the outputs"), QVariant(), true);
}

void OutputGrid::snapshot(Run& run) {
    for (const Layer& layer : snapshotLayers(run, "TEMPLATE")) {
        mTemplate = concerning(qtr("The template '%1'", layer.name), [&] {
            if (!layer.raster) {
                refuse(qtr("It is not a raster. Use it as the extent instead."));
            }
            if (!layer.raster->regular()) {
                refuse(qtr("Its cells are not evenly spaced, as those of an output are. Give a cell size instead."));
            }
            requireCrs(layer.raster->cells().crs);
            return layer.raster->cells();
        });
    }
    mCellSize = run.number("CELL_SIZE");
    mCrs = crsIn(run, "TARGET_CRS");
    if (run.given("EXTENT")) {
        const QVariant value = run.value("EXTENT");
        const QgsRectangle extent =
            QgsProcessingParameters::parameterAsExtent(run.definition("EXTENT"), value, run.context());
        if (!extent.isFinite() || !(extent.width() > 0 && extent.height() > 0)) {
            refuse(qtr("%1 has no area. Write it as xmin,xmax,ymin,ymax [EPSG:code].", run.label("EXTENT")));
        }
        mExtent = Box{extent.xMinimum(), extent.yMinimum(), extent.xMaximum(), extent.yMaximum()};
        if (namesCrs(value)) {
            mExtentCrs = QgsProcessingParameters::parameterAsExtentCrs(run.definition("EXTENT"), value, run.context());
        }
    }
    if (mTemplate && (mExtent || mCellSize > 0 || mCrs.isValid())) {
        run.warn(qtr("The template sets the grid, so the cell size, extent and CRS that were given are not used."));
    }
}

std::optional<Outline> OutputGrid::outline(const QgsCoordinateReferenceSystem& usual) const {
    if (mTemplate) {
        return mTemplate->outline();
    }
    if (!mExtent) {
        return std::nullopt;
    }
    const QgsCoordinateReferenceSystem& crs = mExtentCrs.isValid() ? mExtentCrs : (mCrs.isValid() ? mCrs : usual);
    return GridSpec{crs, 1, 1, {mExtent->xMin, mExtent->width(), 0, mExtent->yMax, 0, -mExtent->height()}}.outline();
}

bool OutputGrid::growsTo(Run& run, const Outline& studyArea, const Frame& frame, Box& area) const {
    if (mTemplate || mExtent) {
        return false;
    }
    Box both = area;
    for (const Point point : imagesOf(Projector(studyArea.crs, frame, run.context().transformContext()), studyArea)) {
        if (isFinite(point)) {
            both.include(point);
        }
    }
    const double longer = std::max(area.width(), area.height());
    if (area.grown(1e-6 * longer).contains(both)) {
        return false;
    }
    if (std::max(both.width(), both.height()) > widestMap * longer) {
        run.warn(qtr("The polygons to which the maps are clipped reach over ten times as far as the data, so the maps "
                     "cover only the data. To map more of them, set %1.",
                     run.label("EXTENT")));
        return false;
    }
    area = both;
    return true;
}

GridSpec OutputGrid::resolve(const Run& run, const Frame& frame, const GridDefaults& defaults) const {
    if (mTemplate) {
        if (mTemplate->cellCount() > mostOutputCells) {
            refuse(qtr("The template has %1, which is more than can be written. Leave it unset. %2",
                       gridText(*mTemplate), coarserAdvice(*mTemplate, 1e8)));
        }
        return *mTemplate;
    }
    const QgsCoordinateReferenceSystem crs = mCrs.isValid() ? mCrs : defaults.crs;
    const QgsCoordinateTransformContext context = run.context().transformContext();
    const std::optional<Outline> asked = outline(defaults.crs);
    const Box box = concerning(qtr("The output grid"), [&] {
        return asked && asked->crs == crs ? *mExtent
                                          : boundsIn(crs, asked ? std::vector{*asked} : defaults.area, frame, context);
    });
    if (box.empty()) {
        refuse(qtr("The area cannot be transformed to %1. Check the extent and its CRS.", crsName(crs)));
    }
    const double longest = std::max(box.width(), box.height());
    if (mCellSize > 0) {
        if (isAngular(crs) && mCellSize > 1 && mCellSize > longest / 2) {
            refuse(
                qtr("The cell size is in degrees here, and %1 is too large for an area %2 degrees across. Give about "
                    "%3 for %1 m, or choose a projected CRS for the outputs.",
                    mCellSize, longest, mCellSize / 111e3));
        }
        return covering(crs, box, {box.xMin, box.yMax}, {mCellSize, mCellSize});
    }
    if (const auto& cells = defaults.lattice;
        cells && cells->crs == crs && cells->transform[2] == 0 && cells->transform[4] == 0) {
        const auto& t = cells->transform;
        return covering(crs, box, {t[0], t[3]}, {std::abs(t[1]), std::abs(t[5])});
    }
    const double size = defaults.cellSize / frameUnitsInUnit(Projector(crs, frame, context), box);
    const double round = std::isnormal(size) ? roundedUp(size) : 1;
    return covering(crs, box, {0, 0}, {round, round});
}

} // namespace chs::plugin
