// The mean over each target of something that is not linear in the predictors.
#pragma once

#include "core/model/design/covariate.h"

namespace chs {

/// The shortest side of any covariate's cells.
double finestCell(const std::vector<const Covariate*>& covariates);

/// `at` gives a row of figures for each of some supports. A target that is wider than the covariates' cells gets the
/// mean of those of a sample of its places.
Matrix meansOverPlaces(const Supports& targets, const std::vector<const Covariate*>& covariates,
                       const std::function<Matrix(const Supports&)>& at);

} // namespace chs
