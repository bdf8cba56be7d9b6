#include "plugin/output/clipping.h"

#include "plugin/framework/algorithm.h"
#include "plugin/input/readers.h"
#include "plugin/output/cell_predictor.h"

#include <cmath>

namespace chs {
namespace {

Variable areaOf(std::vector<Shape> polygons) {
    Variable area;
    area.values.assign(polygons.size(), 1);
    area.shapes = std::move(polygons);
    return area;
}

// Of all the points and lines that have a value.
std::vector<Shape> hullOf(const std::vector<Response>& sources) {
    QgsMultiPointXY vertices;
    for (const Response& source : sources) {
        for (std::size_t i = 0; i < source.values.size() && !source.shapes.empty(); ++i) {
            const Shape& shape = source.shapes[i % source.shapes.size()];
            const bool used = shape.kind != Shape::Kind::Polygon && std::isfinite(source.values[i]);
            for (std::size_t part = 0; used && part < shape.parts.size(); ++part) {
                std::ranges::for_each(shape.parts[part], [&](Point at) { vertices.append({at.x, at.y}); });
            }
        }
    }
    const QgsGeometry hull = QgsGeometry::fromMultiPointXY(vertices).convexHull();
    std::vector<Point> ring;
    for (auto vertex = hull.vertices_begin(); vertex != hull.vertices_end(); ++vertex) {
        ring.push_back({(*vertex).x(), (*vertex).y()});
    }
    return ring.size() > 3 ? std::vector{Shape::polygon(std::move(ring))} : std::vector<Shape>();
}

} // namespace

void Clipping::addParameters(Algorithm& algorithm, bool withSources) {
    algorithm.add<QgsProcessingParameterFeatureSource>(
        Level::Advanced, qtr("Cells that touch none of these polygons, such as the sea, get no data in any map."),
        "CLIP", qtr("Clip the maps to these polygons"), QList<int>{static_cast<int>(compat::polygonLayer)}, QVariant(),
        true);
    if (withSources) {
        algorithm.add<QgsProcessingParameterBoolean>(Level::Advanced,
                                                     qtr("Keeps only the cells that touch a response's polygons or "
                                                         "cells with a value, or the hull of its points."),
                                                     "CLIP_TO_SOURCES", qtr("Clip the maps to the responses"), false,
                                                     true);
    }
}

void Clipping::snapshot(Run& run) {
    mLayers = snapshotPolygons(run, "CLIP");
}

std::vector<Clip> Clipping::read(Run& run, const Frame& frame, const std::vector<Response>& sources) const {
    std::vector<Clip> areas;
    for (const Layer& layer : mLayers) {
        const Variable polygons = areaOf(readPolygons(run, layer, qtr("Clip (%1)", layer.name), frame));
        areas.emplace_back(std::vector{&polygons});
    }
    if (!sources.empty() && run.flag("CLIP_TO_SOURCES")) {
        const Variable hull = areaOf(hullOf(sources));
        std::vector all{&hull};
        std::ranges::for_each(sources, [&](const Response& source) { all.push_back(&source); });
        areas.emplace_back(all);
    }
    return areas;
}

std::vector<bool> cellsKept(Run& run, const std::vector<Clip>& areas, const Frame& frame, const GridSpec& cells) {
    std::vector<bool> kept(static_cast<std::size_t>(cells.cellCount()), true);
    for (const Clip& area : areas) {
        const Grid grid = concerning(qtr("The output grid, which is to be clipped"), [&] {
            return Projector(cells.crs, frame, run.context().transformContext()).grid(cells);
        });
        std::vector<bool> inside = area.keeps(grid, run.threads(), run);
        // The grid may run past a side edge of the world.
        for (const double turn : {-frame.world.width(), frame.world.width()}) {
            if (!frame.world.empty() && shifted(grid, turn).bounds().intersects(frame.world)) {
                const std::vector<bool> more = area.keeps(shifted(grid, turn), run.threads(), run);
                std::transform(inside.begin(), inside.end(), more.begin(), inside.begin(), std::logical_or());
            }
        }
        std::transform(kept.begin(), kept.end(), inside.begin(), kept.begin(), std::logical_and());
    }
    return kept;
}

} // namespace chs
