// Fits a network: its hyperparameters, each date's spread, and the stand-ins of readings that are not normal.
#pragma once

#include "core/series/network/network.h"

namespace chs::series {

struct Learnt {
    NetworkFit fit;
    /// Of theta, from the curvature that the search found.
    Vector sds;
    bool converged = false;
    /// For each reading, what all the others predict of its t.
    Vector leftOutMeans;
    Vector leftOutVariances;
    /// Of the fixed effects.
    Vector effects;
    Vector effectSds;
};

Learnt learn(const Network& network, Log& log, Workers& workers, const Progress& progress);

/// Adds the table of effects and the notes to `info`, and checks the fit against its readings.
std::vector<Check> describe(const Network& network, const Learnt& learnt, ModelInfo& info, Log& log);

} // namespace chs::series
