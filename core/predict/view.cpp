#include "core/predict/view.h"

#include "core/api/errors.h"
#include "core/api/text.h"
#include "core/model/family/likelihood.h"
#include "core/model/terms.h"

#include <algorithm>

namespace chs {
namespace {

void check(const ModelData& data, const PredictOptions& options) {
    if (options.source < 0 || options.source >= countOf(data.responses)) {
        throw InputError(
            tr("The model has no response %1. Choose one from 1 to %2.", options.source + 1.0, data.responses.size()));
    }
    if (std::any_of(options.quantiles.begin(), options.quantiles.end(), [](double p) { return !(p > 0 && p < 1); })) {
        throw InputError(tr("A quantile must lie between 0 and 1, such as 0.95."));
    }
    if (options.draws < 0 || (options.threshold && std::isnan(*options.threshold))) {
        throw InputError(tr("The number of draws must not be negative, and the threshold must be a number."));
    }
}

int latentNumber(const ModelData& data, int predictor) {
    const std::vector<int>& latents = data.latentPredictors;
    const auto found = std::find(latents.begin(), latents.end(), predictor);
    if (found == latents.end()) {
        std::string choices;
        for (const int position : latents) {
            choices += (choices.empty() ? "" : ", ") + std::to_string(position + 1);
        }
        throw InputError(
            latents.empty()
                ? tr("The model has no latent predictor. Choose another component, or fit with kind=latent.")
                : tr("Predictor %1 of the model is not latent. Choose one of these: %2.", predictor + 1.0, choices));
    }
    return static_cast<int>(found - latents.begin());
}

// Of a covariate's effect over its own values.
double effectVariance(const Covariate& covariate, const Vector& effects) {
    if (!covariate.categorical()) {
        return squared(effects[0]);
    }
    const auto shares = Vector::Map(&covariate.shares[1], effects.size());
    return shares.dot(effects.cwiseAbs2()) - squared(shares.dot(effects));
}

} // namespace

View::View(const ModelData& model, const PredictOptions& options)
    : data(model), moments(&model.effect), multipliers(model.precision ? model.precision->multipliers : Vector()),
      terms(wholeTerms(model)), units(model.responses.front().units) {
    check(data, options);
    // Only the sum of the intercept and the residual field is well known. So the intercept's mean goes to the
    // predictors' part, and its uncertainty to the residual.
    const double level = units.scale * data.effect.mean[data.basis.firstFixed()];
    switch (options.component) {
    case Component::Whole:
        whole = withCovariates = withResidual = true;
        family = data.info.family;
        link = linkOf(family);
        instrument = data.responses[options.source];
        overdispersion = link != Link::Identity ? data.responses.front().noise : 0;
        break;
    case Component::Predictors:
        withCovariates = true;
        terms.fields.erase(terms.fields.begin());
        terms.constants.erase(terms.constants.begin());
        units.centre += level;
        break;
    case Component::Residual:
        withResidual = true;
        terms = {{0}, {data.basis.firstFixed()}, data.firstColumn, {}};
        units.centre = -level;
        break;
    case Component::LatentPredictor:
        const int k = latentNumber(data, options.predictor);
        moments = &data.raw;
        multipliers.setOnes();
        instrument = data.latents[k];
        terms = {{k + 1}, {instrument.node}, data.firstColumn, {}};
        units = instrument.units;
        fine = data.fine[k + 1];
        break;
    }
    if (withResidual) {
        fine = data.fine.front();
    }
    if (whole && instrument.node >= 0) {
        const Index number = options.source;
        bias = data.effect.mean[instrument.node];
        const auto row =
            std::find_if(data.info.parameters.begin(), data.info.parameters.end(), [&](const ParameterSummary& p) {
                return p.name == "bias[" + std::to_string(number + 1) + "]";
            });
        biasVariance = row != data.info.parameters.end() ? squared(row->sd / instrument.units.scale) : 0;
    }
    if (!whole) {
        instrument.units = units;
    }
}

Loadings View::termsFor(const Supports& supports, Workers& workers, Vector* gaps) const {
    Loadings result = terms;
    if (!withCovariates || data.covariates.empty()) {
        return result;
    }
    Eigen::MatrixXf shares;
    result.columns = covariateColumns(data.covariates, supports, workers, &shares);
    int node = data.firstColumn;
    for (int c = 0; c < shares.cols() && gaps != nullptr; ++c) {
        const Covariate& covariate = data.covariates[c];
        if (shares.col(c).maxCoeff() > 1e-4) {
            gaps->conservativeResizeLike(Vector::Zero(supports.count()));
            *gaps += effectVariance(covariate, moments->mean.segment(node, covariate.columns())) *
                     shares.col(c).cast<double>().cwiseAbs2();
        }
        node += covariate.columns();
    }
    return result;
}

} // namespace chs
