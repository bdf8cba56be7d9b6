// A model of published figures in a model file.
#include "core/io/parts.h"
#include "core/zones/zone_model.h"

namespace chs {
namespace {

using namespace zones;

void serialiseKnown(const Serialiser& serialiser, Known& value, const Geography& geography) {
    serialiser.optional("cells", value.surface, serialiseSurface);
    serialiser.values("layer", value.layer);
    serialiser.array("values", value.values);
    serialiser.require(value.surface ? value.layer == -1
                                     : value.layer >= 0 && value.layer < countOf(geography.layers) &&
                                           value.values.size() == geography.layers[value.layer].size(),
                       "layer");
}

void serialiseGeography(const Serialiser& serialiser, Geography& value) {
    serialiser.optional("cells", value.zones.grid, serialiseGrid);
    serialiseShapes(serialiser, value.zones.shapes);
    serialiser.list("layers", value.layers, serialiseShapes);
    serialiser.list("predictors", value.predictors, [&](const Serialiser& own, KnownPredictor& predictor) {
        serialiseKnown(own, predictor, value);
        own.values("position", predictor.position);
        own.list("class_names", predictor.classNames, serialiseText);
        const auto foreign = [count = static_cast<float>(predictor.classNames.size())](float code) {
            return count > 0 && (code < 0 || code >= count);
        };
        own.require(predictor.surface ? std::ranges::none_of(predictor.surface->values, foreign)
                                      : std::ranges::none_of(predictor.values, foreign),
                    "values");
    });
    serialiser.optional("people", value.people,
                        [&](const Serialiser& own, Known& people) { serialiseKnown(own, people, value); });
    serialiser.values("numbers", value.units, value.blocks);
    Box& box = value.domain;
    serialiser.values("measures", value.usualDensity, value.usualSide, box.xMin, box.yMin, box.xMax, box.yMax);
    serialiser.require(value.blocks > 0 && value.blocks <= 16 && value.usualDensity > 0 && value.usualSide > 0 &&
                           std::isfinite(value.usualDensity + value.usualSide + box.width() + box.height()) &&
                           (!value.zones.grid || value.zones.shapes.empty()),
                       "measures");
}

void serialiseTrend(const Serialiser& serialiser, Trend& value, const Geography& geography) {
    Index count = 1;
    serialiser.list("columns", value.columns, [&](const Serialiser& own, Columns& columns) {
        const auto p = static_cast<std::size_t>(&columns - value.columns.data());
        own.values("kind", columns.kind);
        own.values("count", columns.count);
        own.values("scaling", columns.offset, columns.centre, columns.scale, columns.low, columns.high);
        own.require(p < geography.predictors.size() && columns.low <= columns.high, "scaling");
        const int classes = countOf(geography.predictors[p].classNames);
        own.require((columns.kind == Columns::Kind::Classes) == (classes > 0) &&
                        columns.count == (classes > 0 ? classes + 1 : Columns::ofLine),
                    "count");
        count += columns.count;
    });
    serialiser.array("effects", value.effects);
    serialiser.matrix("root", value.root);
    serialiser.require(value.columns.size() == geography.predictors.size() && value.effects.size() == count &&
                           value.root.rows() == count && value.root.cols() == count && value.effects.allFinite(),
                       "effects");
}

// One column for each zone, and one for each of all their blobs.
void serialiseStates(const Serialiser& serialiser, std::vector<ZoneState>& states, Index effects) {
    constexpr Index figures = 10;
    Matrix table(figures + effects, countOf(states));
    std::vector<double> blobs;
    for (Index z = 0; z < table.cols(); ++z) {
        const ZoneState& state = states[z];
        table.col(z) << state.rate, state.doubt, state.size, state.level, state.noise, state.shift,
            state.outline.spread, state.outline.concentration, countOf(state.outline.blobs), state.ceiling,
            state.columns.size() > 0 ? state.columns : Vector::Zero(effects);
        for (const Blob& blob : state.outline.blobs) {
            blobs.insert(blobs.end(), {blob.centre.x, blob.centre.y, blob.spread, blob.weight});
        }
    }
    serialiser.matrix("table", table);
    serialiser.array("blobs", blobs);
    if (!serialiser.reading()) {
        return;
    }
    serialiser.require(table.rows() == figures + effects && Vector::Map(blobs.data(), countOf(blobs)).allFinite(),
                       "table");
    auto next = blobs.begin();
    for (Index z = 0; z < table.cols(); ++z) {
        const auto own = table.col(z);
        serialiser.require(own[8] >= 0 && 4 * own[8] <= static_cast<double>(blobs.end() - next), "blobs");
        ZoneState& state = states.emplace_back(
            ZoneState{own[0], own[1], own[2], own[3], own[4], own[5], own.tail(effects), {{}, own[6], own[7]}, own[9]});
        for (int k = 0; k < static_cast<int>(own[8]); ++k, next += 4) {
            state.outline.blobs.push_back({{next[0], next[1]}, next[2], next[3]});
        }
    }
}

} // namespace

void serialiseZoneModel(const Serialiser& serialiser, ZoneModel& value) {
    serialiser.shared("geography", value.geography, serialiseGeography);
    serialiser.require(value.geography != nullptr, "geography");
    serialiser.values("family", value.family);
    serialiser.values("aggregation", value.aggregation);
    serialiser.values("density", value.density);
    serialiser.values("units", value.units.centre, value.units.scale);
    serialiser.require(isKnown(value.family) && value.link() != Link::Square, "family");
    serialiseTrend(serialiser.in("trend"), value.trend, *value.geography);
    Variation& variation = value.variation;
    serialiser.values("variation", variation.finest, variation.departure, variation.unit, value.inflation);
    serialiser.array("octaves", variation.field);
    serialiser.require(variation.field.size() > 0 && variation.field.size() <= Octaves::most && variation.finest > 0,
                       "octaves");
    serialiseStates(serialiser.in("zones"), value.zones, value.trend.effects.size());
    serialiser.require(countOf(value.zones) == value.geography->supports().count(), "zones");
}

} // namespace chs
