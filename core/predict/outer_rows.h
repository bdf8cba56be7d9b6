// The design of targets beyond the lattice.
//
// The prior goes on past each edge through margin nodes at doubling distances, whose posterior the fit holds. A place
// out there takes the straight line between the two nodes around it. The waves that are too short for such distant
// nodes keep their prior variance, so far from the data the field has its overall level and its whole SD.
#pragma once

#include "core/predict/view.h"

namespace chs {

struct OuterRows {
    /// `loadings` are those of the view over the targets.
    OuterRows(const View& view, const Loadings& loadings, const Supports& targets, Workers& workers);

    SparseRows rows;
    /// What the rasters of latent predictors add to the mean, in place of their splines.
    Vector offsets;
    /// The variance that the rows leave out: of each target's average, and of a point in it.
    Vector unresolved;
    Vector unresolvedAtPoints;
};

} // namespace chs
