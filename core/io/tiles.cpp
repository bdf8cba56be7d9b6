// A tiled model holds its data, from which each tile is fitted again when it is needed.
#include "core/io/archive.h"
#include "core/io/parts.h"

#include <algorithm>

namespace chs {
namespace {

void portWindow(const Porter& porter, const std::string& name, Window& value, const Lattice& lattice) {
    constexpr int mostKnots = 1000;
    porter.values(name, value.column, value.row, value.columns, value.rows);
    porter.require(value.column >= 0 && value.row >= 0 && value.columns > 0 && value.rows > 0 &&
                       value.columns < mostKnots && value.rows < mostKnots &&
                       value.column <= lattice.x.intervals - value.columns &&
                       value.row <= lattice.y.intervals - value.rows,
                   name);
}

void portObserved(const Porter& porter, Observed& value) {
    Variable& layer = value.layer;
    porter.array("name", layer.name);
    porter.optional("cells", layer.grid, portGrid);
    LongArray<int> kinds;
    for (ShapeReader shapes(layer); kinds.size() < shapes.size();) {
        kinds.push_back(static_cast<int>(shapes[kinds.size()].kind));
    }
    porter.array("kinds", kinds);
    portShapesOf(porter, layer, [&](std::size_t k) {
        porter.require(k < kinds.size() && kinds[k] >= 0 && kinds[k] <= static_cast<int>(Shape::Kind::Polygon),
                       "kinds");
        return static_cast<Shape::Kind>(kinds[k]);
    });
    porter.require(kinds.size() == ShapeReader(layer).size(), "kinds");
    porter.values("family", value.family);
    porter.values("noise", layer.noise);
    porter.values("flags", layer.atCentroids, value.censored);
    porter.array("values", value.y);
    porter.array("sizes", value.sizes);
    porter.array("known", value.known);
    if (porter.reading()) {
        const auto count = static_cast<Index>(supportCount(layer));
        porter.require(isKnown(value.family) && value.y.size() == count && !value.y.array().isInf().any(), "values");
        porter.require(value.sizes.size() == (value.censored || familyOf(value.family).counted() ? count : 0), "sizes");
        porter.require(value.known.size() == 0 || value.known.size() == count, "known");
        value.survey();
    }
}

void portDataset(const Porter& porter, Dataset& value, const ModelData& data) {
    porter.list("responses", value.responses, portObserved);
    porter.require(countOf(value.responses) == data.spec.responses(), "responses");
    if (porter.reading()) {
        value.predictors.resize(data.info.predictorNames.size());
        value.exposure = data.spec.exposure;
    }
    for (const int position : data.spec.latentPredictors()) {
        porter.require(position < countOf(value.predictors), "predictors");
        portObserved(porter.in("predictors/" + std::to_string(position)), value.predictors[position]);
    }
    for (const Observation& observation : data.spec.observations) {
        porter.require(observation.in(value).family == observation.family, "responses");
    }
}

void portLevel(const Porter& porter, TileLevel& level, const Spec& coarse) {
    portLattice(porter, level.lattice);
    portSpec(porter.in("spec"), level.spec, &coarse);
    porter.values("flags", level.varyingSpread, level.zonal);
    porter.array("common_means", level.commonMeans);
    porter.array("common_variances", level.commonVariances);
    const auto knotsFit = [&](const auto& term) {
        const Lattice* own = term->lattice();
        return own == nullptr ||
               (own->x.spacing > level.lattice.x.spacing / 8 && own->y.spacing > level.lattice.y.spacing / 8);
    };
    const auto family = &Observation::family;
    porter.require(level.spec.frozen && std::ranges::all_of(level.spec.terms, knotsFit) &&
                       std::ranges::equal(level.spec.observations, coarse.observations, {}, family, family) &&
                       level.spec.latentPredictors() == coarse.latentPredictors(),
                   "spec");
    porter.require(level.commonMeans.size() == level.spec.basis().fixedEffects && level.commonMeans.allFinite() &&
                       level.commonVariances.size() == level.commonMeans.size() &&
                       (level.commonVariances.array() > 0).all(),
                   "common_means");
    porter.list("tiles", level.tiles, [&](const Porter& own, Tile& tile) {
        portWindow(own, "core", tile.core, level.lattice);
        portWindow(own, "window", tile.window, level.lattice);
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

void portTiling(const Porter& porter, Tiling& value, const ModelData& data) {
    if (porter.reading()) {
        value.dataset = std::make_shared<Dataset>();
    }
    portDataset(porter.in("data"), const_cast<Dataset&>(*value.dataset), data);
    porter.list("levels", value.levels, [&](const Porter& own, TileLevel& level) { portLevel(own, level, data.spec); });
    porter.values("example", value.example.xMin, value.example.yMin, value.example.xMax, value.example.yMax);
    porter.require(!value.levels.empty(), "levels");
}

} // namespace chs
