// A tiled model holds its data, from which each tile is fitted again when it is needed.
#include "core/io/archive.h"
#include "core/io/parts.h"

#include <algorithm>

namespace chs {
namespace {

void serialiseWindow(const Serialiser& serialiser, const std::string& name, Window& value, const Lattice& lattice) {
    constexpr int mostKnots = 1000;
    serialiser.values(name, value.column, value.row, value.columns, value.rows);
    serialiser.require(value.column >= 0 && value.row >= 0 && value.columns > 0 && value.rows > 0 &&
                           value.columns < mostKnots && value.rows < mostKnots &&
                           value.column <= lattice.x.intervals - value.columns &&
                           value.row <= lattice.y.intervals - value.rows,
                       name);
}

void serialiseObserved(const Serialiser& serialiser, Observed& value) {
    Variable& layer = value.layer;
    serialiser.array("name", layer.name);
    serialiser.optional("cells", layer.grid, serialiseGrid);
    LongArray<int> kinds;
    for (ShapeReader shapes(layer); kinds.size() < shapes.size();) {
        kinds.push_back(static_cast<int>(shapes[kinds.size()].kind));
    }
    serialiser.array("kinds", kinds);
    serialiseShapesOf(serialiser, layer, [&](std::size_t k) {
        serialiser.require(k < kinds.size() && kinds[k] >= 0 && kinds[k] <= static_cast<int>(Shape::Kind::Polygon),
                           "kinds");
        return static_cast<Shape::Kind>(kinds[k]);
    });
    serialiser.require(kinds.size() == ShapeReader(layer).size(), "kinds");
    serialiser.values("family", value.family);
    serialiser.values("noise", layer.noise);
    serialiser.values("flags", layer.atCentroids, value.censored);
    serialiser.array("values", value.y);
    serialiser.array("sizes", value.sizes);
    serialiser.array("known", value.known);
    if (serialiser.reading()) {
        const auto count = static_cast<Index>(supportCount(layer));
        serialiser.require(isKnown(value.family) && value.y.size() == count && !value.y.array().isInf().any(),
                           "values");
        serialiser.require(value.sizes.size() == (value.censored || familyOf(value.family).counted() ? count : 0),
                           "sizes");
        serialiser.require(value.known.size() == 0 || value.known.size() == count, "known");
        value.survey();
    }
}

void serialiseDataset(const Serialiser& serialiser, Dataset& value, const ModelData& data) {
    serialiser.list("responses", value.responses, serialiseObserved);
    serialiser.require(countOf(value.responses) == data.spec.responses(), "responses");
    if (serialiser.reading()) {
        value.predictors.resize(data.info.predictorNames.size());
        value.exposure = data.spec.exposure;
    }
    for (const int position : data.spec.latentPredictors()) {
        serialiser.require(position < countOf(value.predictors), "predictors");
        serialiseObserved(serialiser.in("predictors/" + std::to_string(position)), value.predictors[position]);
    }
    for (const Observation& observation : data.spec.observations) {
        serialiser.require(observation.in(value).family == observation.family, "responses");
    }
}

void serialiseLevel(const Serialiser& serialiser, TileLevel& level, const Spec& coarse) {
    serialiseLattice(serialiser, level.lattice);
    serialiseSpec(serialiser.in("spec"), level.spec, &coarse);
    serialiser.values("flags", level.varyingSpread, level.zonal);
    serialiser.array("common_means", level.commonMeans);
    serialiser.array("common_variances", level.commonVariances);
    const auto knotsFit = [&](const auto& term) {
        const Lattice* own = term->lattice();
        return own == nullptr ||
               (own->x.spacing > level.lattice.x.spacing / 8 && own->y.spacing > level.lattice.y.spacing / 8);
    };
    const auto family = &Observation::family;
    serialiser.require(level.spec.frozen && std::ranges::all_of(level.spec.terms, knotsFit) &&
                           std::ranges::equal(level.spec.observations, coarse.observations, {}, family, family) &&
                           level.spec.latentPredictors() == coarse.latentPredictors(),
                       "spec");
    serialiser.require(level.commonMeans.size() == level.spec.basis().fixedEffects && level.commonMeans.allFinite() &&
                           level.commonVariances.size() == level.commonMeans.size() &&
                           (level.commonVariances.array() > 0).all(),
                       "common_means");
    serialiser.list("tiles", level.tiles, [&](const Serialiser& own, Tile& tile) {
        serialiseWindow(own, "core", tile.core, level.lattice);
        serialiseWindow(own, "window", tile.window, level.lattice);
        // Files of versions up to 1.5 have none.
        if (!own.lacks("smoothness")) {
            own.values("smoothness", tile.smoothness);
            own.require(tile.smoothness == 0 ||
                            (std::abs(tile.smoothness) < 100 && level.spec.hasHyper("field.smooth_range")),
                        "smoothness");
        }
        Boundary& boundary = tile.boundary;
        own.points("places", boundary.places);
        own.array("means", boundary.means);
        own.array("variances", boundary.variances);
        own.require(boundary.means.size() == countOf(boundary.places) &&
                        boundary.variances.size() == boundary.means.size() && boundary.means.size() < 1000,
                    "means");
    });
}

} // namespace

void serialiseTiling(const Serialiser& serialiser, Tiling& value, const ModelData& data) {
    if (serialiser.reading()) {
        value.dataset = std::make_shared<Dataset>();
    }
    serialiseDataset(serialiser.in("data"), const_cast<Dataset&>(*value.dataset), data);
    serialiser.list("levels", value.levels,
                    [&](const Serialiser& own, TileLevel& level) { serialiseLevel(own, level, data.spec); });
    serialiser.values("example", value.example.xMin, value.example.yMin, value.example.xMax, value.example.yMax);
    serialiser.require(!value.levels.empty(), "levels");
}

} // namespace chs
