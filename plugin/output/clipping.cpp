#include "plugin/output/clipping.h"

#include "plugin/framework/algorithm.h"
#include "plugin/input/outline.h"
#include "plugin/input/readers.h"
#include "plugin/output/cell_predictor.h"
#include "plugin/output/narrow_gaps.h"
#include "plugin/output/outputs.h"
#include "plugin/output/source_area.h"

#include <algorithm>

namespace chs::plugin {
namespace {

constexpr const char* areaKey = "source_area";

Clip clipOf(const std::vector<Variable>& area) {
    std::vector<const Variable*> parts(area.size());
    std::ranges::transform(area, parts.begin(), [](const Variable& part) { return &part; });
    return Clip(parts);
}

} // namespace

void Clipping::addParameters(Algorithm& algorithm) {
    algorithm.add<QgsProcessingParameterFeatureSource>(
        Level::Advanced,
        qtr("Cells that touch none of these polygons, such as the sea, get no data in any map. Without an extent or a "
            "template, the maps cover the polygons."),
        "CLIP", qtr("Clip the maps to these polygons"), QList<int>{static_cast<int>(compat::polygonLayer)}, QVariant(),
        true);
    algorithm.add<QgsProcessingParameterBoolean>(Level::Advanced,
                                                 qtr("Keeps only the cells that touch a polygon or cell with a value, "
                                                     "or that lie within the convex hull of the points."),
                                                 "CLIP_TO_SOURCES", qtr("Clip the maps to where there are data"), false,
                                                 true);
}

void Clipping::addWidestGap(Algorithm& algorithm) {
    algorithm.add<QgsProcessingParameterNumber>(
        Level::Advanced,
        qtr("Gaps that are more than this many cells across in both directions, such as the sea, stay empty. Leave it "
            "unset to fill them all."),
        "WIDEST_GAP", qtr("Widest gap to fill, in cells"), compat::wholeNumber, QVariant(), true, 1, 1e6);
}

void Clipping::snapshot(Run& run) {
    mLayers = snapshotPolygons(run, "CLIP");
}

std::optional<Outline> Clipping::outline(Run& run) const {
    if (mLayers.empty()) {
        return std::nullopt;
    }
    const VectorSource& source = *mLayers.front().vector;
    LongArray<Point> vertices;
    source.forEachFeature(run, [&](const QgsFeature& feature) {
        const QgsGeometry hull = feature.geometry().convexHull();
        std::for_each(hull.vertices_begin(), hull.vertices_end(), [&](const QgsPoint& vertex) {
            vertices.push_back({vertex.x(), vertex.y()});
        });
        return std::size_t{0};
    });
    return std::ranges::any_of(vertices, isFinite) ? std::optional(outlineOf(std::move(vertices), source.crs()))
                                                   : std::nullopt;
}

std::vector<Clip> Clipping::readLayers(Run& run, const Frame& frame) const {
    std::vector<Clip> areas;
    for (const Layer& layer : mLayers) {
        Variable polygons;
        polygons.shapes = readPolygons(run, layer, qtr("Clip (%1)", layer.name), frame);
        polygons.values.assign(polygons.shapes.size(), 1);
        areas.emplace_back(std::vector<const Variable*>{&polygons});
    }
    return areas;
}

std::vector<Clip> Clipping::read(Run& run, const FitRequest& request) {
    std::vector<Clip> areas = readLayers(run, request.frame);
    if (run.flag("CLIP_TO_SOURCES")) {
        const std::vector<Variable> area = sourceArea(request.problem.responses, request.datings.responses);
        areas.push_back(clipOf(area));
        mPackedArea = run.outputs().wanted("OUTPUT_MODEL") ? packedArea(area) : std::string();
    }
    if (run.given("WIDEST_GAP")) {
        const Response& first = request.problem.responses.front();
        if (!first.grid) {
            refuse(
                qtr("%1 needs a raster with rows and columns on the map, and %2 is none. Leave it unset, and set %3.",
                    run.label("WIDEST_GAP"), first.name, run.label("CLIP")));
        }
        if (run.outputs().wanted("OUTPUT_MODEL")) {
            run.say(qtr("%1 is not saved with the model, whose later maps fill every gap.", run.label("WIDEST_GAP")));
        }
        const Variable area = withoutWideGaps(first, run.integer("WIDEST_GAP"), run);
        areas.emplace_back(std::vector{&area});
    }
    return areas;
}

std::vector<Clip> Clipping::read(Run& run, const Fitted& fitted) const {
    std::vector<Clip> areas = readLayers(run, fitted.frame);
    if (run.flag("CLIP_TO_SOURCES")) {
        const auto saved = fitted.model.metadata.find(areaKey);
        const std::vector<Variable> area = unpackedArea(saved == fitted.model.metadata.end() ? "" : saved->second);
        if (area.empty()) {
            refuseUnsaved(run, "CLIP_TO_SOURCES");
        }
        areas.push_back(clipOf(area));
    }
    return areas;
}

void Clipping::save(Model& model) const {
    if (!mPackedArea.empty()) {
        model.metadata[areaKey] = mPackedArea;
    }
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

} // namespace chs::plugin
