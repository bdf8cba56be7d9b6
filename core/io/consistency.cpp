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

void checkObservation(const Spec& spec, const Observation& observation) {
    require(within(observation.role, Observation::Role::Predictor) && observation.position >= 0 &&
                isKnown(observation.family) && std::isfinite(observation.units.centre + observation.units.scale),
            "observations");
    if (observation.isResponse()) {
        require(observation.terms == spec.termsSeenBy(observation.position), "observations/terms");
    } else {
        const Term* term = observation.terms.size() == 1 ? spec.find(observation.terms.front()) : nullptr;
        require(term != nullptr && term->lattice() != nullptr && term->predictor() == observation.position,
                "observations/terms");
    }
}

void checkNames(const ModelData& data) {
    const ModelInfo& info = data.info;
    const int predictors = countOf(info.predictorNames);
    require(within(info.aggregation, Aggregation::Total) && !info.parameters.empty(), "info");
    require(countOf(info.predictorKinds) == predictors &&
                std::ranges::all_of(data.spec.terms, [&](auto& term) { return term->predictor() < predictors; }) &&
                std::ranges::all_of(info.predictorKinds,
                                    [](PredictorKind kind) { return within(kind, PredictorKind::Categorical); }),
            "info/predictor_kinds");
    require(!data.hasSplines() ||
                (data.spec.responses() == countOf(info.responseNames) &&
                 (familyOf(data.spec.reference().family).declared(data.spec.reference().family) == info.family ||
                  (data.adjustments && info.family == Family::Positive))),
            "observations");
}

} // namespace

void requireConsistent(const Spec& spec) {
    using Part = Term::Part;
    require(spec.terms.size() >= 2 && spec.terms[0]->part() == Part::Residual && spec.terms[1]->part() == Part::Level,
            "terms");
    bool columns = false;
    for (const auto& term : spec.terms) {
        require(spec.find(term->name()) == term.get() && (!columns || term->covariate() != nullptr), "terms");
        columns = term->covariate() != nullptr;
    }
    require(spec.unknowns() < 1e9 && spec.responses() > 0, "terms");
    for (int s = 0; s < countOf(spec.observations); ++s) {
        const Observation& observation = spec.observations[s];
        checkObservation(spec, observation);
        require(s >= spec.responses() || (observation.isResponse() && observation.position == s), "observations");
    }
    require(countOf(spec.observations) + 1 == spec.responses() + countOf(spec.basis().fields), "observations");
    require(spec.subdivisions >= 1 && spec.subdivisions <= 16, "subdivisions");
    require(spec.inflation >= 1 && spec.inflation < 100, "inflation");
    require(spec.floor > 0 && spec.floor < 1, "floor");
}

void requireConsistent(const ModelData& data) {
    checkNames(data);
    if (!data.hasSplines()) {
        require(data.info.responseNames.size() == 1 && isKnown(data.info.family) && !data.info.sampled, "info");
        return;
    }
    const Basis basis = data.spec.basis();
    checkMoments(data.effect, basis.nodes(), "effect");
    checkMoments(data.raw, basis.fields.size() == 1 ? 0 : basis.nodes(), "raw");
    require((data.precision != nullptr) != data.info.sampled, "precision");
    if (data.precision) {
        checkPrecision(*data.precision, basis.nodes());
    }
    const auto whole = [](const FineVariation& fine) {
        return fine.variances.size() == FineVariation::bands && (fine.variances.array() >= 0).all();
    };
    require(data.fine.size() == basis.fields.size() && std::ranges::all_of(data.fine, whole), "fine");
    const auto sound = [](const MeasurementError& error) { return error.noise >= 0 && error.noise < infinity; };
    require(data.errors.size() == data.spec.observations.size() && std::ranges::all_of(data.errors, sound), "errors");
    require(data.sources.empty() || countOf(data.sources) == data.spec.responses(), "sources");
    require(data.zones.has_value() == data.zoneFactors.has_value(), "zones");
}

} // namespace chs
