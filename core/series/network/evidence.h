// The log marginal likelihood of a network's hyperparameters, and its gradient.
#pragma once

#include "core/series/network/network.h"

namespace chs::series {

/// Some stations on some dates.
struct Sample {
    Patch patch;
    Matrix pairs;
    std::vector<Moment> moments;
};

struct Evidence {
    double value = 0; ///< NaN if the arithmetic broke down
    Vector gradient;
};

/// The gradient is the posterior mean of that of the joint density (Fisher's identity).
Evidence evidenceOf(const Network& network, const FitView& fit, const Sample& sample, const Workers& workers);

} // namespace chs::series
