// Presence given predictors alone, P(y = 1) = Phi(x' b), for cases that depend on their neighbours.
#pragma once

#include "core/math/types.h"
#include "core/math/workers.h"

#include <vector>

namespace chs {

struct ProbitCases {
    /// One row for each case.
    Eigen::MatrixXf columns;
    Vector present;
    /// From 0. Cases of one block may depend on each other, and blocks are taken as independent.
    std::vector<int> blocks;
};

struct ProbitFit {
    Vector effects;
    /// From the scatter of the blocks' scores (Liang and Zeger 1986), and never less than if all were independent.
    Matrix covariance;
    /// How many cases count as one independent case.
    double designEffect = 1;
};

/// The mode under independent normal priors with these SDs, which weigh against the data as far as those are
/// independent.
ProbitFit fitProbit(const ProbitCases& cases, const Vector& priorSds, Workers& workers);

} // namespace chs
