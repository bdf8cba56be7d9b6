// From a predictor that is taken as it is to its covariate: its scale, its surface, and what stands in its gaps.
#pragma once

#include "core/data/dataset.h"
#include "core/model/design/covariate.h"

namespace chs {

/// `refinement` is the number of cells along each side of a coarse raster's cell, if it is to be interpolated.
Covariate exactCovariate(const Dataset& dataset, int position, int refinement, const Box& domain, Log& log,
                         Workers& workers);

/// `names` receives those of the classes, from the commonest.
Covariate classCovariate(const ObservedPredictor& predictor, const Box& domain, std::vector<std::string>& names,
                         Workers& workers);

/// Gives a covariate the values of a predictor, by the scaling that it has already.
void takeValues(Covariate& covariate, const ObservedPredictor& predictor, int refinement, const Box& domain,
                Workers& workers);

/// A few thousand of a surface's values.
std::vector<float> sampleOf(const Surface& surface);

} // namespace chs
