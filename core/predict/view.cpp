#include "core/predict/view.h"

#include "core/api/errors.h"
#include "core/api/text.h"

#include <algorithm>

namespace chs {
namespace {

int latentObservation(const Spec& spec, int predictor) {
    const int found = spec.observationOf(predictor);
    if (found >= 0) {
        return found;
    }
    std::string choices;
    for (const int position : spec.latentPredictors()) {
        choices += (choices.empty() ? "" : ", ") + std::to_string(position + 1);
    }
    throw InputError(
        choices.empty()
            ? tr("The model has no latent predictor. Choose another component, or fit with kind=latent.")
            : tr("Predictor %1 of the model is not latent. Choose one of these: %2.", predictor + 1.0, choices));
}

// Of a covariate's effect over its own values.
double effectVariance(const Covariate& covariate, const Vector& effects) {
    if (!covariate.categorical()) {
        return squared(effects[0]);
    }
    const auto shares = Vector::Map(&covariate.shares[1], effects.size());
    return shares.dot(effects.cwiseAbs2()) - squared(shares.dot(effects));
}

// Of the residual field and the noise at a place without data, in the field's standard units.
double residualVariance(const ModelData& data) {
    const auto row = std::ranges::find(data.info.parameters, "field_sd", &ParameterSummary::name);
    const double sd = row != data.info.parameters.end() ? row->mean : 0;
    return sd * sd + data.errors.front().noise;
}

} // namespace

void checkOptions(const ModelData& data, const PredictOptions& options) {
    if (data.series) {
        throw InputError(tr("The model is of a series, so it needs a time to predict. Fit one date instead."));
    }
    const int responses = data.hasSplines() ? data.spec.responses() : 1;
    if (options.source < 0 || options.source >= responses) {
        throw InputError(tr("The model has no response %1. Choose one from 1 to %2.", options.source + 1.0, responses));
    }
    const bool mapped =
        options.source > 0 && (data.useOf(options.source) == SourceUse::Joint || data.sources[options.source].values);
    if (options.component == Component::Bias && !mapped) {
        throw InputError(
            tr("%1 has no bias to map. Choose a further response that measures the same quantity as the first.",
               data.info.responseNames.at(options.source)));
    }
    if (std::any_of(options.quantiles.begin(), options.quantiles.end(), [](double p) { return !(p > 0 && p < 1); })) {
        throw InputError(tr("A quantile must lie between 0 and 1, such as 0.95."));
    }
    if (options.draws < 0 || (options.threshold && std::isnan(*options.threshold))) {
        throw InputError(tr("The number of draws must not be negative, and the threshold must be a number."));
    }
    if (options.component == Component::Suitability && !data.suitability) {
        throw InputError(
            tr("The model holds no suitability. Fit it with 'Map suitability', or choose another component."));
    }
    if (options.component == Component::LatentPredictor) {
        latentObservation(data.spec, options.predictor);
    }
}

View::View(const ModelData& model, const PredictOptions& options, bool linkScale)
    : data(model), basis(model.spec.basis()), moments(&model.effect),
      multipliers(model.precision ? model.precision->multipliers : Vector()), family(&familyOf(Family::Continuous)),
      units(linkUnits(model.spec.reference())), onLinkScale(linkScale) {
    using Part = Term::Part;
    const Spec& spec = data.spec;
    // Only the sum of the intercept and the residual field is well known. So the intercept's mean goes to the
    // predictors' part, and its uncertainty to the residual.
    const double level = units.scale * data.effect.mean[basis.intercept()];
    switch (options.component) {
    case Component::Bias:
    case Component::Whole:
        whole = withResidual = true;
        units = spec.reference().units;
        sum = spec.sumOf(spec.reference().terms);
        family = &familyOf(spec.reference().family);
        presence = family->binary();
        weighted = !onLinkScale && spec.weighs(spec.reference().family, data.info.aggregation);
        link = onLinkScale ? Link::Identity : family->link();
        // A source that is not joint has no model of its own measurements.
        measurement = spec.observations[data.useOf(options.source) == SourceUse::Joint ? options.source : 0];
        error = data.errors[measurement.position];
        overdispersion = link != Link::Identity ? data.errors.front().noise : 0;
        for (const std::string& name : measurement.terms) {
            bias += spec.find(name)->part() == Part::Bias ? data.effect.mean[spec.placeOf(name).node] : 0;
        }
        break;
    case Component::Suitability:
        family = &familyOf(Family::Bounded);
        measurement.family = Family::Bounded;
        link = Link::Probit;
        presence = true;
        units = {};
        break;
    case Component::Predictors:
        sum = spec.sumOf(spec.termsOf({Part::Predictors}));
        units.centre += level;
        presence = familyOf(spec.reference().family).binary();
        unknownResidual = presence ? residualVariance(data) : 0;
        break;
    case Component::Residual:
        withResidual = true;
        sum = spec.sumOf(spec.termsOf({Part::Residual, Part::Level}));
        units.centre = -level;
        break;
    case Component::LatentPredictor:
        const int own = latentObservation(spec, options.predictor);
        moments = &data.raw;
        multipliers.setOnes();
        measurement = spec.observations[own];
        error = data.errors[own];
        sum = spec.sumOf(measurement.terms);
        units = measurement.units;
        fine = data.fine[sum.loadings.fields.front()];
        break;
    }
    for (const Covariate* covariate : sum.covariates) {
        doubt = covariate->doubt && whole ? &*covariate->doubt : doubt;
    }
    if (withResidual) {
        fine = data.fine[Basis::residual];
        fine.wholeSide = spec.residual().settings().scales.wholeSide;
    }
    if (!whole) {
        measurement.units = units;
    }
}

Vector varianceOfErrors(const LinearPredictor& sum, const Eigen::MatrixXf& errors, const Vector& effects) {
    Vector result;
    int column = 0;
    for (int c = 0; c < errors.cols(); ++c) {
        const Covariate& covariate = *sum.covariates[c];
        if (errors.col(c).maxCoeff() > 1e-4) {
            result.conservativeResizeLike(Vector::Zero(errors.rows()));
            result += effectVariance(covariate, effects.segment(column, covariate.columns())) *
                      errors.col(c).cast<double>().cwiseAbs2();
        }
        column += covariate.columns();
    }
    return result;
}

Loadings View::loadingsFor(const Supports& supports, Workers& workers, Vector* gaps, Region region) const {
    Eigen::MatrixXf errors;
    Loadings result = sum.over(supports, workers, gaps != nullptr ? &errors : nullptr, region);
    if (Vector own = varianceOfErrors(sum, errors, moments->mean.segment(result.firstColumn, result.columns.cols()));
        gaps != nullptr && own.size() > 0) {
        *gaps = std::move(own);
    }
    return result;
}

} // namespace chs
