// Makes a tile agree with the coarser levels where its window ends in a gap.
#pragma once

#include "core/math/types.h"

namespace chs {

/// An observation for each place of a tile's boundary.
struct BoundaryData {
    Vector values;
    Vector weights; ///< Inverse variances
};

/// The observations that bring the marginals at some places to `means` and `variances`. Without them the places have
/// the mean `ownMeans` and the covariance `own`.
BoundaryData matchMarginals(const Vector& ownMeans, Matrix own, const Vector& means, const Vector& variances);

/// The coarser levels have measured the long waves, which decide the error deep in a gap. These factors lift the
/// variances that a tile has reached at the places to theirs.
Vector varianceRatios(const Vector& variances, const Vector& reached);

} // namespace chs
