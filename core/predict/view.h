// The part of a model that a prediction is about.
#pragma once

#include "core/api/predict.h"
#include "core/model/design/design.h"
#include "core/model/model_data.h"
#include "core/stats/family/link.h"

namespace chs {

/// Throws InputError if the options do not suit the model.
void checkOptions(const ModelData& data, const PredictOptions& options);

/// What the covariates' own `errors` add to the variance of each support. Empty if they have none.
Vector varianceOfErrors(const LinearPredictor& sum, const Eigen::MatrixXf& errors, const Vector& effects);

struct View {
    /// The options have been checked.
    View(const ModelData& model, const PredictOptions& options, bool linkScale = false);

    /// With the covariates' columns over these supports. `gaps` receives the variance that their gaps add.
    [[nodiscard]] Loadings loadingsFor(const Supports& supports, Workers& workers, Vector* gaps = nullptr,
                                       Region region = Region::Domain) const;
    [[nodiscard]] double spacing() const {
        return basis.fields[sum.loadings.fields.empty() ? Basis::residual : sum.loadings.fields.front()].spacing();
    }

    /// True if the figures of several targets are meant to add up, as counts and totals do.
    [[nodiscard]] bool adds() const {
        return whole && (family->counted() || data.info.aggregation == Aggregation::Total);
    }

    const ModelData& data;
    Basis basis;
    const Moments* moments;
    Vector multipliers; ///< Take the precision's unknowns to those of `moments`
    LinearPredictor sum;
    bool withResidual = false; ///< Includes the residual field, with its spread and kept residuals
    FineVariation fine;
    const DetailVariance* doubt = nullptr; ///< Of the predictors' detail

    const FamilyModel* family;
    Link link = Link::Identity;
    Units units;
    /// How a new measurement is made and what it adds, with its bias in standard units.
    Observation measurement;
    MeasurementError error;
    double bias = 0;
    /// The reference source's noise, which the mean includes where the link is not the identity.
    double overdispersion = 0;
    bool whole = false;
    /// True if there is a probability of presence. For the predictors' part it is that of a place where the residual
    /// field is not known, which then has this variance.
    bool presence = false;
    double unknownResidual = 0;
    bool weighted = false; ///< By the exposure
    /// True if the link is to be left out, so that the averages are those of the linear predictor.
    bool onLinkScale;
};

} // namespace chs
