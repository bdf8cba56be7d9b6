// The weighted mean of a fit with further sources and one without (Wolpert 1992; Yao and others 2018). A few stations
// cannot tell for sure which is better, and the mean of the two loses far less than a wrong choice does.
#pragma once

#include "core/api/fit.h"
#include "core/model/model_data.h"

namespace chs {

/// True if every unknown of `plain` is one of `rich`, and each map is a sum over its unknowns alone.
bool canStack(const ModelData& rich, const ModelData& plain);

/// Moves the mean of `rich` towards that of `plain`, until it has this weight. Its covariance stays.
void stack(ModelData& rich, const ModelData& plain, double weight);
void stack(SourceFit& rich, const SourceFit& plain, double weight);

} // namespace chs
