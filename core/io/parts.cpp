#include "core/io/parts.h"

#include <algorithm>

namespace chs {
namespace {

void parameter(const Serialiser& serialiser, ParameterSummary& value) {
    serialiser.array("name", value.name);
    serialiser.values("figures", value.mean, value.sd, value.q025, value.q975, value.ess, value.rhat);
    serialiser.list("chains", value.chains,
                    [](const Serialiser& own, std::vector<double>& draws) { own.array("draws", draws); });
}

void serialiseMoments(const Serialiser& serialiser, Moments& value) {
    serialiser.array("mean", value.mean);
    serialiser.matrix("deviations", value.deviations);
}

void serialisePrecision(const Serialiser& serialiser, Precision& value, const Basis& basis) {
    if (serialiser.reading()) {
        value.layout = Layout(basis);
    }
    const std::vector<Block> fresh = value.layout.blocks();
    serialiser.list("blocks", value.layout.blocks(), [](const Serialiser& own, Block& block) {
        own.array("x_low", block.x.low);
        own.array("x_high", block.x.high);
        own.array("y_low", block.y.low);
        own.array("y_high", block.y.high);
    });
    serialiser.require(value.layout.blocks().size() == fresh.size(), "blocks");
    serialiser.array("values", value.values);
    std::vector<std::uint64_t> starts(value.wide.start.begin(), value.wide.start.end());
    serialiser.array("wide_starts", starts);
    serialiser.array("wide_nodes", value.wide.index);
    serialiser.array("wide_values", value.wide.value);
    serialiser.array("wide_variances", value.wideVariances);
    serialiser.array("gain", value.multipliers);
    if (serialiser.reading()) {
        value.wide.start.assign(starts.begin(), starts.end());
        serialiser.require(value.layout.sound(), "blocks");
        value.layout.finish();
    }
}

} // namespace

// All the rings in one list of vertices, with the number of rings of each shape and of vertices of each ring.
void serialiseShapesOf(const Serialiser& serialiser, Variable& layer,
                       const std::function<Shape::Kind(std::size_t)>& kindOf) {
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
    serialiser.array("rings", rings);
    serialiser.array("ring_lengths", lengths);
    serialiser.array("vertices", vertices);
    if (!serialiser.reading()) {
        return;
    }
    serialiser.require(std::ranges::all_of(vertices, [](double each) { return std::abs(each) < 1e100; }), "vertices");
    auto length = lengths.begin();
    auto vertex = vertices.begin();
    setShapes(layer, rings.size(), [&](std::size_t z) {
        Shape shape{kindOf(z), {}};
        for (int r = 0; r < rings[z]; ++r) {
            serialiser.require(length != lengths.end() && *length >= 0 && *length <= (vertices.end() - vertex) / 2,
                               "ring_lengths");
            for (Point& at : shape.parts.emplace_back(*length++)) {
                at = {vertex[0], vertex[1]};
                vertex += 2;
            }
        }
        return shape;
    });
}

void serialiseShapes(const Serialiser& serialiser, std::vector<Shape>& shapes) {
    Variable layer;
    layer.shapes = shapes;
    serialiseShapesOf(serialiser, layer, [](std::size_t /*shape*/) { return Shape::Kind::Polygon; });
    if (serialiser.reading()) {
        shapes = heldShapes(layer);
    }
}

void serialiseInfo(const Serialiser& serialiser, ModelInfo& value) {
    serialiser.values("family", value.family);
    serialiser.values("aggregation", value.aggregation);
    serialiser.values("flags", value.sampled, value.converged, value.knowsExposure);
    serialiser.list("response_names", value.responseNames, serialiseText);
    serialiser.list("predictor_names", value.predictorNames, serialiseText);
    serialiser.list("predictor_kinds", value.predictorKinds,
                    [](const Serialiser& own, PredictorKind& kind) { own.values("kind", kind); });
    serialiser.list("parameters", value.parameters, parameter);
    serialiser.list("notes", value.notes, serialiseText);
    serialiser.list("warnings", value.warnings, serialiseText);
}

void serialiseZones(const Serialiser& serialiser, Variable& value) {
    serialiser.optional("cells", value.grid, serialiseGrid);
    serialiser.array("counts", value.values);
    std::vector<Shape> polygons = value.shapes;
    for (Shape& shape : polygons) {
        shape.parts.resize(shape.kind == Shape::Kind::Polygon ? shape.parts.size() : 0);
    }
    serialiseShapes(serialiser, serialiser.reading() ? value.shapes : polygons);
    serialiser.require(value.values.size() == (value.grid ? value.grid->cellCount() : value.shapes.size()), "counts");
}

void serialisePosterior(const Serialiser& serialiser, ModelData& data) {
    serialiseMoments(serialiser.in("effect"), data.effect);
    serialiseMoments(serialiser.in("raw"), data.raw);
    serialiser.require(data.spec.unknowns() == static_cast<double>(data.effect.mean.size()), "effect");
    serialiser.shared("precision", data.precision, [&](const Serialiser& own, Precision& value) {
        serialisePrecision(own, value, data.spec.basis());
    });
    serialiser.list("fine", data.fine,
                    [](const Serialiser& own, FineVariation& fine) { own.array("variances", fine.variances); });
    serialiser.optional("remainder", data.cellResiduals, serialiseSurface);
    serialiser.optional("zones", data.zones, serialiseZones);
    serialiser.optional("zone_factors", data.zoneFactors, serialiseSurface);
    serialiser.array("chains", data.chains);
    serialiser.values("fingerprint", data.fingerprint);
}

void serialiseWeights(const Serialiser& serialiser, Spec& spec, const Spec* coarse) {
    serialiser.values("subdivisions", spec.subdivisions);
    if (coarse == nullptr) {
        serialiser.shared("exposure", spec.exposure, serialiseSurface);
    } else if (serialiser.reading()) {
        spec.exposure = coarse->exposure;
    }
    serialiser.shared("spread", spec.spread, serialiseSurface);
    serialiser.values("inflation", spec.inflation);
}

} // namespace chs
