#include "core/io/parts.h"

#include <algorithm>

namespace chs {
namespace {

void parameter(const Porter& porter, ParameterSummary& value) {
    porter.array("name", value.name);
    porter.values("figures", value.mean, value.sd, value.q025, value.q975, value.ess, value.rhat);
    porter.list("chains", value.chains,
                [](const Porter& own, std::vector<double>& draws) { own.array("draws", draws); });
}

void portZones(const Porter& porter, Variable& value) {
    porter.optional("cells", value.grid, portGrid);
    porter.array("counts", value.values);
    std::vector<Shape> polygons = value.shapes;
    for (Shape& shape : polygons) {
        shape.parts.resize(shape.kind == Shape::Kind::Polygon ? shape.parts.size() : 0);
    }
    portShapes(porter, porter.reading() ? value.shapes : polygons);
    porter.require(value.values.size() == (value.grid ? value.grid->cellCount() : value.shapes.size()), "counts");
}

void portMoments(const Porter& porter, Moments& value) {
    porter.array("mean", value.mean);
    porter.matrix("deviations", value.deviations);
}

void portPrecision(const Porter& porter, Precision& value, const Basis& basis) {
    if (porter.reading()) {
        value.layout = Layout(basis);
    }
    const std::vector<Block> fresh = value.layout.blocks();
    porter.list("blocks", value.layout.blocks(), [](const Porter& own, Block& block) {
        own.array("x_low", block.x.low);
        own.array("x_high", block.x.high);
        own.array("y_low", block.y.low);
        own.array("y_high", block.y.high);
    });
    porter.require(value.layout.blocks().size() == fresh.size(), "blocks");
    porter.array("values", value.values);
    std::vector<std::uint64_t> starts(value.wide.start.begin(), value.wide.start.end());
    porter.array("wide_starts", starts);
    porter.array("wide_nodes", value.wide.index);
    porter.array("wide_values", value.wide.value);
    porter.array("wide_variances", value.wideVariances);
    porter.array("gain", value.multipliers);
    if (porter.reading()) {
        value.wide.start.assign(starts.begin(), starts.end());
        porter.require(value.layout.sound(), "blocks");
        value.layout.finish();
    }
}

} // namespace

// All the rings in one list of vertices, with the number of rings of each shape and of vertices of each ring.
void portShapesOf(const Porter& porter, Variable& layer, const std::function<Shape::Kind(std::size_t)>& kindOf) {
    LongArray<int> rings;
    LongArray<int> lengths;
    LongArray<double> vertices;
    for (ShapeReader shapes(layer); rings.size() < shapes.size();) {
        const Shape& shape = shapes[rings.size()];
        rings.push_back(countOf(shape.parts));
        for (const std::vector<Point>& ring : shape.parts) {
            lengths.push_back(countOf(ring));
            std::ranges::for_each(ring, [&](Point at) { vertices.insert(vertices.end(), {at.x, at.y}); });
        }
    }
    porter.array("rings", rings);
    porter.array("ring_lengths", lengths);
    porter.array("vertices", vertices);
    if (!porter.reading()) {
        return;
    }
    porter.require(std::ranges::all_of(vertices, [](double each) { return std::abs(each) < 1e100; }), "vertices");
    auto length = lengths.begin();
    auto vertex = vertices.begin();
    setShapes(layer, rings.size(), [&](std::size_t z) {
        Shape shape{kindOf(z), {}};
        for (int r = 0; r < rings[z]; ++r) {
            porter.require(length != lengths.end() && *length >= 0 && *length <= (vertices.end() - vertex) / 2,
                           "ring_lengths");
            for (Point& at : shape.parts.emplace_back(*length++)) {
                at = {vertex[0], vertex[1]};
                vertex += 2;
            }
        }
        return shape;
    });
}

void portShapes(const Porter& porter, std::vector<Shape>& shapes) {
    Variable layer;
    layer.shapes = shapes;
    portShapesOf(porter, layer, [](std::size_t /*shape*/) { return Shape::Kind::Polygon; });
    if (porter.reading()) {
        shapes = heldShapes(layer);
    }
}

void portInfo(const Porter& porter, ModelInfo& value) {
    porter.values("family", value.family);
    porter.values("aggregation", value.aggregation);
    porter.values("flags", value.sampled, value.converged, value.knowsExposure);
    porter.list("response_names", value.responseNames, portText);
    porter.list("predictor_names", value.predictorNames, portText);
    porter.list("predictor_kinds", value.predictorKinds,
                [](const Porter& own, PredictorKind& kind) { own.values("kind", kind); });
    porter.list("parameters", value.parameters, parameter);
    porter.list("notes", value.notes, portText);
    porter.list("warnings", value.warnings, portText);
}

void portPosterior(const Porter& porter, ModelData& data) {
    portMoments(porter.in("effect"), data.effect);
    portMoments(porter.in("raw"), data.raw);
    porter.require(data.spec.unknowns() == static_cast<double>(data.effect.mean.size()), "effect");
    porter.shared("precision", data.precision,
                  [&](const Porter& own, Precision& value) { portPrecision(own, value, data.spec.basis()); });
    porter.list("fine", data.fine,
                [](const Porter& own, FineVariation& fine) { own.array("variances", fine.variances); });
    porter.optional("remainder", data.cellResiduals, portSurface);
    porter.optional("zones", data.zones, portZones);
    porter.optional("zone_factors", data.zoneFactors, portSurface);
    porter.array("chains", data.chains);
    porter.values("fingerprint", data.fingerprint);
}

void portWeights(const Porter& porter, Spec& spec, const Spec* coarse) {
    porter.values("subdivisions", spec.subdivisions);
    if (coarse == nullptr) {
        porter.shared("exposure", spec.exposure, portSurface);
    } else if (porter.reading()) {
        spec.exposure = coarse->exposure;
    }
    porter.shared("spread", spec.spread, portSurface);
    porter.values("inflation", spec.inflation);
}

} // namespace chs
