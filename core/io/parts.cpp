#include "core/io/parts.h"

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
void portShapes(const Porter& porter, std::vector<Shape>& shapes) {
    std::vector<int> rings;
    std::vector<int> lengths;
    std::vector<Point> vertices;
    for (const Shape& shape : shapes) {
        rings.push_back(countOf(shape.parts));
        for (int r = 0; r < rings.back(); ++r) {
            lengths.push_back(countOf(shape.parts[r]));
            vertices.insert(vertices.end(), shape.parts[r].begin(), shape.parts[r].end());
        }
    }
    porter.array("rings", rings);
    porter.array("ring_lengths", lengths);
    porter.points("vertices", vertices);
    auto length = lengths.begin();
    auto vertex = vertices.begin();
    for (std::size_t z = 0; porter.reading() && z < rings.size(); ++z) {
        Shape& shape = shapes.emplace_back(Shape{Shape::Kind::Polygon, {}});
        for (int r = 0; r < rings[z]; ++r, vertex += *length++) {
            porter.require(length != lengths.end() && *length >= 0 && *length <= vertices.end() - vertex,
                           "ring_lengths");
            shape.parts.emplace_back(vertex, vertex + *length);
        }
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
