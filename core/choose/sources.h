// How each further source enters the model. The joint likelihood cannot decide that, since thousands of cells would
// outvote thirty stations. What decides is how well the reference source is predicted when its values are left out.
#pragma once

#include "core/data/dataset.h"
#include "core/model/model_data.h"

namespace chs {

/// The dataset with the sources that are not joint emptied, and those that are predictors added as such.
Dataset arranged(const Dataset& dataset, const std::vector<SourceUse>& uses);

/// Fits the reference source's left-out errors under one arrangement; NaN where there is none.
using SourceTrial = std::function<Column(const std::vector<SourceUse>& uses)>;

/// One for each response. The first is always joint.
std::vector<SourceUse> chooseSources(const Dataset& dataset, const SourceTrial& trial, Log& log, Workers& workers);

} // namespace chs
