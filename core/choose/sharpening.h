// What becomes of fine rasters that sharpen a coarse response. Their slopes are learnt from means over supports, and
// used on cells whose values are far wider and noisier.
#pragma once

#include "core/model/term/effect.h"

namespace chs {

/// True if the predictor is a raster that is much finer than every response.
bool sharpens(const Dataset& dataset, const ObservedPredictor& predictor);

struct Sharpening {
    /// `left` is the share of the straight lines' squared errors that a forest leaves. The doubt shrinks with it.
    [[nodiscard]] std::vector<std::shared_ptr<const Term>> terms(double left) &&;

    std::shared_ptr<const Term> extras;
    std::optional<Covariate> detail;
};

/// Damps the finest detail of those covariates, and returns the terms that they have in common.
Sharpening sharpen(const Dataset& dataset, const std::vector<Covariate*>& covariates, Log& log, Workers& workers);

} // namespace chs
