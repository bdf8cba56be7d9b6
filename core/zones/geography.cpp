#include "core/zones/geography.h"

#include "core/api/errors.h"
#include "core/geometry/refinement.h"
#include "core/model/model_data.h"
#include "core/rules/splines.h"
#include "core/rules/zones.h"
#include "core/screen/predictors.h"
#include "core/zones/zone_model.h"

#include <algorithm>

namespace chs::zones {
namespace {

bool sameShape(const Shape& a, const Shape& b) {
    return std::ranges::equal(a.parts, b.parts, [](const auto& first, const auto& second) {
        return std::ranges::equal(first, second, [](Point p, Point q) { return p.x == q.x && p.y == q.y; });
    });
}

std::vector<Shape> polygonsOf(std::vector<Shape> shapes) {
    for (Shape& shape : shapes) {
        shape = shape.kind == Shape::Kind::Polygon ? std::move(shape) : Shape{Shape::Kind::Polygon, {}};
    }
    return shapes;
}

std::vector<float> asFloats(const Vector& values) {
    std::vector<float> result(values.size());
    Eigen::VectorXf::Map(result.data(), values.size()) = values.cast<float>();
    return result;
}

} // namespace

int Geography::layerOf(const std::vector<Shape>& shapes) {
    const auto same = [&](const std::vector<Shape>& layer) { return std::ranges::equal(layer, shapes, sameShape); };
    const auto layer = static_cast<int>(std::ranges::find_if(layers, same) - layers.begin());
    if (layer == countOf(layers)) {
        layers.push_back(polygonsOf(shapes));
    }
    return layer;
}

Geography Geography::of(const Dataset& dataset, const Box& domain, Workers& workers) {
    const Observed& response = dataset.responses.front();
    Geography result;
    result.zones.grid = response.layer.grid;
    result.zones.shapes = polygonsOf(heldShapes(response.layer));
    result.domain = domain;
    result.usualSide = response.footprint.resolution;
    const auto count = static_cast<double>(response.footprint.count);
    result.blocks = static_cast<int>(std::clamp(std::sqrt(rules::zoneBlobs / count), count > 1e5 ? 2.0 : 3.0, 6.0));
    if (const auto& polygons = dataset.exposurePolygons) {
        const Vector areas = polygons->measures();
        const auto used = polygons->y.array().isFinite() && areas.array() > 0;
        const int layer = result.layerOf(heldShapes(polygons->layer));
        result.units = result.isFiner(layer) ? layer : -1;
        result.people = {std::nullopt, layer, asFloats(used.select(polygons->y.cwiseQuotient(areas), 0))};
        result.usualDensity = used.select(polygons->y, 0).sum() / used.select(areas, 0).sum();
    } else if (dataset.exposure) {
        result.people = {*dataset.exposure, -1, {}};
        const std::vector all{Shape::rectangle(dataset.exposure->grid.bounds())};
        result.usualDensity = dataset.exposure->average(Supports(all), 0, workers)[0];
    }
    return result;
}

void Geography::addPredictor(const ObservedPredictor& predictor, int position, double cellSize, Log& log,
                             Workers& workers) {
    const std::string& name = predictor.layer.name;
    requireOverlap(predictor, domain);
    const bool classes = predictor.kind == PredictorKind::Categorical;
    // One class over a part of the area, as buildings are, differs from the rest.
    if (Summary(predictor.y).constant() && (!classes || predictor.layer.grid)) {
        warnOfConstant(predictor, log);
        return;
    }
    KnownPredictor& known = predictors.emplace_back();
    known.position = position;
    Column values = predictor.y;
    if (classes) {
        known.classNames = numberClasses(predictor, values).names;
    } else {
        warnOfClassCodes(predictor.layer, values, tr("If they are classes, use kind=categorical."), log);
    }
    if (!predictor.layer.grid) {
        known.layer = layerOf(heldShapes(predictor.layer));
        known.values = asFloats(values);
        units = units < 0 && !classes && isFiner(known.layer) ? known.layer : units;
        log.note(tr("%1 is taken as exact on its own polygons.", name));
        return;
    }
    known.surface = Surface::of(*predictor.layer.grid, values);
    if (!classes && cellSize > 0 && predictor.footprint.resolution > rules::widestExactCell * cellSize) {
        known.surface = refined(*known.surface, refinementFor(predictor, cellSize), workers);
        log.note(tr("%1 is interpolated smoothly, keeping each cell's mean.", name));
    }
}

PolygonIndex::PolygonIndex(const std::vector<Shape>& shapes) : mShapes(&shapes), mBoxes(shapes.size()) {
    std::ranges::transform(shapes, mBoxes.begin(), &Shape::bounds);
    mIndex = BoxIndex(mBoxes);
}

std::vector<Index> PolygonIndex::around(const Box& box) const {
    std::vector<Index> found = mIndex.around(box);
    std::erase_if(found, [&](Index k) {
        const Box& own = mBoxes[k];
        return !(own.xMin < box.xMax && own.xMax > box.xMin && own.yMin < box.yMax && own.yMax > box.yMin);
    });
    return found;
}

Box domainOf(const ZoneModel& model) {
    return model.geography->domain;
}

} // namespace chs::zones
