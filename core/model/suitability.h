// The chance of presence that the predictors alone give: Phi(intercept + their effects), with no spatial field. It is
// fitted apart from the spatial model, whose field would take over much of what smooth predictors explain.
#pragma once

#include "core/model/design/covariate.h"
#include <algorithm>

namespace chs {

struct Suitability {
    [[nodiscard]] std::vector<const Covariate*> all() const {
        std::vector<const Covariate*> pointers;
        std::ranges::for_each(covariates, [&](const Covariate& each) { pointers.push_back(&each); });
        return pointers;
    }

    std::vector<Covariate> covariates;
    /// One for each of the covariates' columns, and last the intercept.
    Vector effects;
    /// R, where R R' is their covariance.
    Matrix root;
};

} // namespace chs
