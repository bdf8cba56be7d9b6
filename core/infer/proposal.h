// Proposals for theta that leave a t distribution invariant, from small steps to independent draws.
#pragma once

#include "core/infer/posterior.h"
#include "core/math/rng.h"

#include <vector>

namespace chs {

/// A step size that Robbins and Monro's rule steers towards a rate of acceptance.
class StepSize {
public:
    StepSize(double start, double most, double rate) : mLog(std::log(start)), mMost(std::log(most)), mRate(rate) {}

    [[nodiscard]] double value() const { return std::exp(mLog); }
    void learn(double acceptance) { mLog = std::min(mMost, mLog + (acceptance - mRate) / std::pow(++mSeen + 3, 0.6)); }

private:
    double mLog;
    double mMost;
    double mRate;
    int mSeen = 0;
};

class Proposal {
public:
    Proposal(const Vector& centre, const Matrix& covariance);
    /// From the fast method's answer for the first `count` elements of the state, with its SDs times `widening`.
    static Proposal around(const Posterior& approximation, Index count, double widening);

    /// `step` runs from 0 to 1, at which the result is an independent draw.
    [[nodiscard]] Vector from(const Vector& theta, double step, Rng& rng) const;
    /// The same for a t distribution of its own along each axis. Those have far heavier tails, and one axis that is
    /// out in its tail does not hold up the others. The step is taken along one, and each other with probability
    /// `share`.
    [[nodiscard]] Vector alongAxes(const Vector& theta, double step, double share, Rng& rng) const;
    [[nodiscard]] double logDensityOfAxes(const Vector& theta) const;
    /// An independent draw.
    [[nodiscard]] Vector draw(Rng& rng) const;
    /// Of the t distribution, but for a constant that depends only on the dimension. The acceptance ratio is that of
    /// posterior over this.
    [[nodiscard]] double logDensity(const Vector& theta) const;
    /// Blends the first centre and covariance with those of some draws.
    void learn(const std::vector<Vector>& draws) { learn(draws, Vector::Ones(countOf(draws))); }
    void learn(const std::vector<Vector>& draws, const Vector& counts);

private:
    void setShape(const Vector& centre, const Matrix& covariance);

    Vector mFirstCentre;
    Matrix mFirstCovariance;
    Vector mCentre;
    Matrix mRoot;
    Matrix mWhitener;
    double mLogVolume = 0;
};

} // namespace chs
