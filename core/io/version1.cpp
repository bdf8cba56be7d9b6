// Format 1 numbers its unknowns by convention: the residual field and each latent predictor's field, then the
// intercept, the biases, the latent predictors' levels and the covariates' columns.
#include "core/io/archive.h"
#include "core/io/parts.h"
#include "core/model/term/constant.h"
#include "core/model/term/effect.h"
#include "core/model/term/field.h"

#include <algorithm>

namespace chs {
namespace {

struct Instrument {
    Observation observation;
    MeasurementError error;
};

void readInstrument(const Serialiser& serialiser, Instrument& value) {
    Observation& observation = value.observation;
    serialiser.values("family", observation.family);
    serialiser.values("punctual", observation.punctual);
    serialiser.values("units", observation.units.centre, observation.units.scale);
    serialiser.values("noise", value.error.noise, observation.noiseMeasure);
}

// The summary table is the only place that holds it.
double biasVariance(const ModelInfo& info, const std::string& name, double scale) {
    const auto row = std::ranges::find(info.parameters, name, &ParameterSummary::name);
    return row != info.parameters.end() ? squared(row->sd / scale) : 0;
}

} // namespace

void migrateVersion1(const Serialiser& serialiser, ModelData& data) {
    std::vector<FieldSettings> fields;
    std::vector<Instrument> responses;
    std::vector<Instrument> latents;
    std::vector<int> positions;
    std::vector<Covariate> covariates;
    serialiseInfo(serialiser.in("info"), data.info);
    serialiser.list("fields", fields,
                    [](const Serialiser& own, FieldSettings& field) { serialiseLattice(own, field.lattice); });
    serialiser.list("responses", responses, readInstrument);
    serialiser.list("latents", latents, readInstrument);
    serialiser.array("latent_predictors", positions);
    serialiser.list("covariates", covariates, serialiseCovariate);
    serialiser.require(latents.size() + 1 == fields.size() && positions.size() == latents.size(), "latents");

    Spec& spec = data.spec;
    spec.terms = {std::make_shared<ResidualField>(fields.front()), std::make_shared<Constant>()};
    for (int r = 1; r < countOf(responses); ++r) {
        spec.terms.push_back(std::make_shared<Constant>(r, 0));
    }
    for (int k = 0; k < countOf(latents); ++k) {
        spec.terms.push_back(std::make_shared<LatentPredictor>(positions[k], fields[k + 1]));
    }
    for (Covariate& covariate : covariates) {
        spec.terms.push_back(std::make_shared<Effect>(std::move(covariate), 0, std::vector<std::string>()));
    }
    for (int r = 0; r < countOf(responses); ++r) {
        auto& [observation, error] = responses[r];
        observation.position = r;
        observation.terms = spec.termsSeenBy(r);
        error.biasVariance = r > 0 ? biasVariance(data.info, numbered("bias", r), observation.units.scale) : 0;
        spec.observations.push_back(observation);
        data.errors.push_back(error);
    }
    for (int k = 0; k < countOf(latents); ++k) {
        auto& [observation, error] = latents[k];
        observation.role = Observation::Role::Predictor;
        observation.position = positions[k];
        observation.terms = {numbered("predictor", positions[k])};
        spec.observations.push_back(observation);
        data.errors.push_back(error);
    }
    serialiseWeights(serialiser, spec);
    requireConsistent(spec);
    serialisePosterior(serialiser, data);
}

} // namespace chs
