// The effects of covariates by generalised least squares, from the factorisation of a model that lacks them. The
// posterior is that of the whole model, and costs one solve for each covariate's column.
#pragma once

#include "core/infer/system.h"

namespace chs {

/// The residual field and the intercept, which lead the terms of every spec.
inline constexpr int bareTerms = 2;

/// The spec's residual field and intercept alone.
Spec withoutEffects(Spec spec);

/// `bare` is the factored system of withoutEffects(whole.spec), for the same rows as the one source of `whole`.
/// `answer`, the diagonal `c` of C^-1 and `data` are those of that model, and become those of the whole one.
/// `means` and `variances` are a further normal prior on each fixed effect.
void addEffects(const System& bare, const Hierarchy& whole, const Vector& means, const Vector& variances,
                System::Answer& answer, Vector& c, ModelData& data, Workers& workers);

} // namespace chs
