#include "core/infer/boundary.h"

#include "core/math/small.h"

#include <algorithm>

namespace chs {

// By iterative proportional fitting. Taken as they stand, correlated marginals would count the same data many times.
BoundaryData matchMarginals(const Vector& ownMeans, Matrix own, const Vector& means, const Vector& variances) {
    constexpr int sweeps = 6;
    // Even where the tile is the surer of the two, the mean is to be met, so some weight remains.
    constexpr double leastWeight = 0.02;
    const Index count = means.size();
    own.diagonal() *= 1 + 1e-3;
    Matrix covariance = own;
    Vector weights = Vector::Zero(count);
    for (Index step = 0; step < sweeps * count; ++step) {
        const Index k = step % count;
        const double wanted = weights[k] + 1 / std::max(variances[k], 1e-6 * own(k, k)) - 1 / covariance(k, k);
        const double change = std::max(wanted, leastWeight / own(k, k)) - weights[k];
        const Vector column = covariance.col(k);
        covariance -= change / (1 + change * column[k]) * times(column, column.transpose());
        weights[k] += change;
    }
    return {means + solvePositive(own, means - ownMeans).x.cwiseQuotient(weights), weights};
}

Vector varianceRatios(const Vector& variances, const Vector& reached) {
    return (variances.array() / reached.array().max(1e-300)).max(1).min(100);
}

} // namespace chs
