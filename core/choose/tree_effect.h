// A forest in fine rasters, as one more predictor of cells or zones. The spatial field then takes up what it leaves
// of each value, so the map still averages back to them.
#pragma once

#include "core/data/dataset.h"
#include "core/model/term/term.h"

namespace chs {

struct TreeEffect {
    /// Null unless the forest predicts left-out values better than straight lines alone do.
    std::shared_ptr<const Term> term;
    /// The squared errors of those values with it, as a share of the errors without it.
    double left = 1;
};

TreeEffect treeEffect(const Dataset& dataset, const std::vector<Covariate>& covariates, Log& log, Workers& workers);

} // namespace chs
