// How each further source enters the model. The joint likelihood cannot decide that, since thousands of cells would
// outvote thirty stations. What decides is how well the reference source is predicted when its values are left out.
#pragma once

#include "core/data/dataset.h"
#include "core/model/model_data.h"

namespace chs {

struct Arrangement {
    /// One for each response. The first is always joint.
    std::vector<SourceUse> uses;
    /// For each, the share of the reference's variance that it explains by itself; 1 where that is not judged.
    std::vector<double> trusts;
};

/// True for the grid whose values beyond its range at the stations are added to the map after the fit.
bool keepsExtremes(const Dataset& dataset, int response);

/// The dataset with the sources that are not joint emptied, and those that are predictors added as such.
Dataset arranged(const Dataset& dataset, const Arrangement& arrangement);

struct SourceTrials {
    /// Fits an arrangement, and gives the reference source's left-out errors; NaN where there is none.
    std::function<Column(const Arrangement&)> errors;
    /// True if the maps of two that have been fitted can be averaged.
    std::function<bool(const std::vector<SourceUse>& rich, const std::vector<SourceUse>& plain)> canStack;
};

struct SourceChoice {
    Arrangement chosen;
    /// Of its map. The rest goes to that of `plain`, which has been fitted if the weight is below 1.
    double weight = 1;
    std::vector<SourceUse> plain = {};
};

SourceChoice chooseSources(const Dataset& dataset, const SourceTrials& trials, Log& log, Workers& workers);

} // namespace chs
