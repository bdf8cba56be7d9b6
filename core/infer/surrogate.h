// A cheap likeness of log p(theta | data), for normal data, on which a chain can go far between two factorisations.
// Every move is still accepted or refused by the real posterior (Liu's surrogate transitions; Rasmussen 2003), so the
// likeness sets the speed and not the answer.
#pragma once

#include "core/infer/proposal.h"
#include "core/model/hierarchy.h"

namespace chs {

/// The proposal's log density, plus a Gaussian-process regression of what that misses.
class Surrogate {
public:
    /// Learns from rounds of points, each drawn from what the rounds before have shown.
    Surrogate(const Hierarchy& hierarchy, Proposal proposal, Rng rng, Workers& workers, const Progress& progress);

    [[nodiscard]] double logDensity(const Vector& theta) const;
    /// Many Metropolis steps, which together are reversible for logDensity().
    [[nodiscard]] Vector walk(Vector theta, Rng& rng) const;

private:
    [[nodiscard]] Vector covariances(const Vector& theta, double length) const;
    void regress();

    Proposal mProposal;
    /// The hyperparameters of each field. The fields' data are nearly independent, so their parts nearly add.
    std::vector<std::vector<Index>> mGroups;
    std::vector<Vector> mPoints;
    std::vector<double> mValues;
    Vector mScales;
    Matrix mScaled; ///< One point in each row
    Vector mWeights;
    double mLength = 1;
    double mLevel = 0;
};

} // namespace chs
