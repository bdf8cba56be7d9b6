// A cheap likeness of log p(theta | data), for normal data, on which a chain can go far between two factorisations.
// Every move is still accepted or refused by the real posterior (Liu's surrogate transitions; Rasmussen 2003), so the
// likeness sets the speed and not the answer.
#pragma once

#include "core/infer/proposal.h"
#include "core/model/hierarchy.h"

namespace chs {

/// The exact hyperprior, plus a Gaussian-process regression of the log likelihood. The hierarchy must outlive it.
class Surrogate {
public:
    /// Learns from rounds of points, each drawn from what the rounds before have shown.
    Surrogate(const Hierarchy& hierarchy, Proposal proposal, Rng rng, Workers& workers, const Progress& progress);

    [[nodiscard]] double logDensity(const Vector& theta) const;
    /// Many Metropolis steps, which together are reversible for logDensity() / heat.
    [[nodiscard]] Vector walk(Vector theta, Rng& rng, double heat = 1) const;

private:
    /// Theta, with each field's two lengths in order of size where the likelihood cannot tell them apart.
    [[nodiscard]] Vector folded(Vector theta) const;
    [[nodiscard]] Vector whitened(const Vector& theta) const;
    [[nodiscard]] Vector covariances(const Vector& white) const;
    void whiten(double top, double usual);
    void regress();

    const Hierarchy& mHierarchy;
    Proposal mProposal;
    /// The hyperparameters of each field. The fields' data are nearly independent, so their parts nearly add.
    std::vector<std::vector<Index>> mGroups;
    std::vector<Vector> mPoints;
    std::vector<double> mValues; ///< Of the log posterior
    Vector mCentre;
    Matrix mWhitener;
    Matrix mWhite; ///< One point in each row
    Vector mWeights;
    double mLength = 1;
    double mJoint = 0; ///< The share of the covariance that does not add over the groups
    double mLevel = 0;
};

} // namespace chs
