// One Markov chain. Its state is theta and white noise z, with x = mean(theta) + T(theta) z under the normal sites:
//
//   p(theta, z | data) is proportional to p(theta) p(targets | theta) N(z | 0, I) exp R(x, theta).
//
// R is zero for normal sources, so theta then moves with x integrated out, and each z is a fresh draw. Otherwise R is
// small and smooth, and z moves by Hamiltonian steps whose normal part is solved exactly (Shahbaba, Lan, Johnson
// and Neal 2014).
#pragma once

#include "core/infer/proposal.h"
#include "core/infer/site_error.h"
#include "core/infer/surrogate.h"
#include "core/infer/system.h"

#include <array>

namespace chs {

class Chain {
public:
    /// Starts at a draw from the proposal. Throws NumericalError if none can be evaluated. A surrogate, for normal
    /// data only, must outlive it.
    Chain(const Hierarchy& hierarchy, const Proposal& proposal, const Rng& rng, Workers& workers,
          const Surrogate* surrogate = nullptr);

    /// Tunes itself for the first `warmup` calls.
    void advance(int warmup);
    [[nodiscard]] const Vector& theta() const { return mPlaces[0]->system.theta(); }
    [[nodiscard]] const Vector& x() const { return mPlaces[0]->x; }

private:
    /// All that goes with one value of theta.
    struct Place {
        Place(const Hierarchy& hierarchy, Workers& workers)
            : system(hierarchy, workers), siteError(hierarchy, workers) {}

        System system;
        SiteError siteError;
        double marginal = 0; ///< log p(theta) p(targets | theta)
        Vector x;
        double rest = 0; ///< R
        Vector gradient;
    };

    [[nodiscard]] bool moveTo(Place& place, const Vector& theta, bool withRoot) const;
    static void settle(Place& place, const Vector& z);
    [[nodiscard]] bool accept(double logRatio, StepSize* step);
    void moveTheta(bool tuning);
    void moveOnSurrogate();
    void moveField(bool tuning);
    void rescale(bool tuning);

    const Hierarchy& mHierarchy;
    Proposal mProposal;
    const Surrogate* mSurrogate;
    Rng mRng;
    /// The current one, and the one that is tried.
    std::array<std::unique_ptr<Place>, 2> mPlaces;
    Vector mZ;
    StepSize mThetaStep{0.8, 1, 0.3};
    StepSize mLeap{0.6, 1.6, 0.7};
    StepSize mScaleStep{0.05, 1, 0.4};
    int mIteration = 0;
    std::vector<Vector> mWarmupDraws;
};

} // namespace chs
