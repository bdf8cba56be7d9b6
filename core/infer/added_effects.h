// The effects of covariates by generalised least squares, from the factorisation of a model that lacks them. The
// posterior is that of the whole model, and costs one solve for each covariate's column.
#pragma once

#include "core/infer/system.h"
#include "core/model/tiling.h"

namespace chs {

/// The residual field and the intercept, which lead the terms of every spec.
inline constexpr int bareTerms = 2;

/// True if it has one source, and its other terms are all the effects of covariates.
bool hasOnlyExactEffects(const Spec& spec);

/// The spec's residual field and intercept alone.
Spec withoutEffects(Spec spec);

/// The prior precision of each effect but the intercept.
Vector effectPrecisions(const Hierarchy& whole, Workers& workers);

struct EffectPosterior {
    Vector mean;
    Matrix root; ///< Of the covariance
};

/// `alphas` is C^-1 times the covariates' columns, and `alpha` C^-1 times the data, where C is the covariance without
/// effects. Each effect is also drawn towards the level's common one.
EffectPosterior estimateEffects(const TileLevel& level, const Vector& precisions, const Matrix& columns,
                                const Matrix& alphas, const Vector& alpha);

/// `bare` is the factored system of withoutEffects(whole.spec), for the same rows as the one source of `whole`.
/// `answer`, the diagonal `c` of C^-1 and `data` are those of that model, and become those of the whole one.
void addEffects(const System& bare, const Hierarchy& whole, const TileLevel& level, System::Answer& answer, Vector& c,
                ModelData& data, Workers& workers);

} // namespace chs
