// The terms of a model's linear predictor.
#pragma once

#include "core/model/design/design.h"
#include "core/model/model_data.h"

#include <numeric>

namespace chs {

/// All fields, the intercept and the latent predictors' levels. The covariates' columns are left to fill in.
inline Loadings wholeTerms(const ModelData& data) {
    Loadings terms{std::vector<int>(data.basis.fields.size()), {data.basis.firstFixed()}, data.firstColumn, {}};
    std::iota(terms.fields.begin(), terms.fields.end(), 0);
    for (int node = data.firstColumn - countOf(terms.fields) + 1; node < data.firstColumn; ++node) {
        terms.constants.push_back(node);
    }
    return terms;
}

/// The longest side of a support that counts as one piece for a link other than the identity.
inline double integrationSide(const ModelData& data) {
    return 1.05 * data.basis.fields.front().spacing() / data.subdivisions;
}

} // namespace chs
