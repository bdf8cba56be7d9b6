// Checks that the parts of a model that was read fit together.
#include "core/io/archive.h"

#include <algorithm>

namespace chs {
namespace {

void require(bool condition, const char* part) {
    if (!condition) {
        throw Damaged(part);
    }
}

template <typename Enum> bool within(Enum value, Enum last) {
    return static_cast<int>(value) >= 0 && value <= last;
}

void checkMoments(const Moments& moments, Index nodes, const char* part) {
    require(moments.mean.size() == nodes && moments.deviations.rows() == nodes && moments.mean.allFinite() &&
                moments.deviations.allFinite(),
            part);
}

void checkPrecision(const Precision& precision, int nodes) {
    const SparseRows& wide = precision.wide;
    require(precision.values.size() == precision.layout.size() && precision.multipliers.size() == nodes &&
                precision.multipliers.allFinite(),
            "precision/values");
    require(!wide.start.empty() && wide.start.front() == 0 && std::is_sorted(wide.start.begin(), wide.start.end()) &&
                wide.start.back() == wide.index.size() && wide.value.size() == wide.index.size() &&
                precision.wideVariances.size() == wide.rows(),
            "precision/wide_starts");
    require(std::all_of(wide.index.begin(), wide.index.end(), [&](int node) { return node >= 0 && node < nodes; }),
            "precision/wide_nodes");
}

void checkFixedEffects(const ModelData& data) {
    const int predictors = countOf(data.info.predictorNames);
    const auto isPredictor = [&](int position) { return position >= 0 && position < predictors; };
    require(countOf(data.info.predictorKinds) == predictors &&
                std::ranges::all_of(data.latentPredictors, isPredictor) &&
                std::ranges::all_of(data.info.predictorKinds,
                                    [](PredictorKind kind) { return within(kind, PredictorKind::Categorical); }),
            "info/predictor_kinds");
    require(!data.responses.empty() && data.responses.size() == data.info.responseNames.size() &&
                data.responses.front().family == data.info.family,
            "responses");
    require(data.latents.size() + 1 == data.basis.fields.size() && data.latentPredictors.size() == data.latents.size(),
            "latents");
    Index node = data.basis.firstFixed();
    for (const auto* instruments : {&data.responses, &data.latents}) {
        for (const Instrument& instrument : *instruments) {
            require(instrument.node == (&instrument == data.responses.data() ? -1 : node) &&
                        within(instrument.family, Family::Positive) &&
                        std::isfinite(instrument.units.centre + instrument.units.scale + instrument.noise) &&
                        instrument.noise >= 0,
                    "responses");
            ++node;
        }
    }
    require(node == data.firstColumn, "fixed_effects");
    for (const Covariate& covariate : data.covariates) {
        const bool curved = covariate.curve.cols() > 0;
        require(isPredictor(covariate.predictor) && covariate.columns() > 0 &&
                    (!curved || (covariate.curve.rows() > 1 && covariate.curve.rows() < 10000 &&
                                 covariate.high - covariate.low > 1e-30 && covariate.high - covariate.low < 1e30)),
                "covariates");
        node += covariate.columns();
    }
    require(node == data.basis.nodes(), "fixed_effects");
}

} // namespace

void requireConsistent(const ModelData& data) {
    const int nodes = data.basis.nodes();
    require(within(data.info.aggregation, Aggregation::Total) && !data.info.parameters.empty(), "info");
    checkFixedEffects(data);
    checkMoments(data.effect, nodes, "effect");
    checkMoments(data.raw, data.latents.empty() ? 0 : nodes, "raw");
    require(data.precision.has_value() != data.info.sampled, "precision");
    if (data.precision) {
        checkPrecision(*data.precision, nodes);
    }
    const auto whole = [](const FineVariation& fine) {
        return fine.variances.size() == FineVariation::bands && (fine.variances.array() >= 0).all();
    };
    require(data.fine.size() == data.basis.fields.size() && std::ranges::all_of(data.fine, whole), "fine");
    require(data.subdivisions >= 1 && data.subdivisions <= 16, "subdivisions");
    require(data.inflation >= 1 && data.inflation < 100, "inflation");
    require(data.zones.has_value() == data.zoneFactors.has_value(), "zones");
}

} // namespace chs
