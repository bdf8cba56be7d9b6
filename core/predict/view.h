// The part of a model that a prediction is about.
#pragma once

#include "core/api/predict.h"
#include "core/model/design/design.h"
#include "core/model/family/link.h"
#include "core/model/model_data.h"

namespace chs {

struct View {
    /// Throws InputError if the options do not suit the model.
    View(const ModelData& model, const PredictOptions& options);

    /// With the covariates' columns over these supports. `gaps` receives the variance that their gaps add.
    [[nodiscard]] Loadings termsFor(const Supports& supports, Workers& workers, Vector* gaps = nullptr) const;
    [[nodiscard]] double spacing() const {
        return data.basis.fields[terms.fields.empty() ? 0 : terms.fields.front()].spacing();
    }

    const ModelData& data;
    const Moments* moments;
    Vector multipliers; ///< Takes the precision's unknowns to those of `moments`
    Loadings terms;     ///< Without columns
    bool withCovariates = false;
    bool withResidual = false; ///< Includes the residual field, with its spread and remainder
    FineVariation fine;

    Family family = Family::Continuous;
    Link link = Link::Identity;
    Units units;
    /// What a new measurement adds, with its bias in standard units.
    Instrument instrument;
    double bias = 0;
    double biasVariance = 0;
    /// The reference source's noise, which the mean includes where the link is not the identity.
    double overdispersion = 0;
    bool whole = false;
};

} // namespace chs
