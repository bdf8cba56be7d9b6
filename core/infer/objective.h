// The log posterior of theta with x integrated out, and its derivatives.
#pragma once

#include "core/api/errors.h"
#include "core/infer/system.h"

namespace chs {

class Objective {
public:
    /// It moves the hierarchy's sites.
    Objective(Hierarchy& hierarchy, Workers& workers)
        : mHierarchy(hierarchy), mWorkers(workers), mSystem(hierarchy, workers) {}

    /// Minus infinity where the system is singular or the sites run away. They are updated until a sweep moves the
    /// fitted values by less than `tolerance` posterior SDs, or `sweeps` times.
    double evaluate(const Vector& theta, double tolerance = 0.01, int sweeps = 40);
    /// Updates the sites once more, which costs little while the inverse is at hand. Call evaluate() next.
    void moveSites();
    /// Rescales the sites as a step from where information() was last called will want them.
    void anticipate(const Vector& step);
    /// How far the last sweep moved the fitted values, in posterior SDs.
    [[nodiscard]] double siteChange() const { return mSiteChange; }

    /// The rest is at the last theta evaluated. Held hyperparameters get a gradient of zero.
    [[nodiscard]] Vector gradient();
    /// The average of the observed and the expected information, with the sites held fixed; call gradient() first.
    /// If asked, `sensitivities` receives the derivative of the posterior mean of x in each hyperparameter. Only then
    /// are held hyperparameters included.
    [[nodiscard]] Matrix information(Matrix* sensitivities = nullptr);
    /// What the gradient would gain if the sites' scale came to rest; call information() first.
    [[nodiscard]] Vector settlingGradient() const;
    /// With its inverse.
    const System& system();
    /// Perhaps without.
    [[nodiscard]] const System& factored() const { return mSystem; }
    [[nodiscard]] Vector mean() const { return mSystem.mean(); }

    [[nodiscard]] Hierarchy& hierarchy() const { return mHierarchy; }
    [[nodiscard]] Workers& workers() const { return mWorkers; }

private:
    [[nodiscard]] bool refactor(const Vector& theta);
    /// dD / d theta_k
    [[nodiscard]] Vector varianceSlopes(const Source& source, int k) const;
    /// u for a change in the scale of the sites alone.
    [[nodiscard]] Vector scalingDirection(int source) const;
    [[nodiscard]] Vector scalingSensitivity() const;
    [[nodiscard]] Vector slopeSensitivity(const Slope& slope) const;

    Hierarchy& mHierarchy;
    Workers& mWorkers;
    System mSystem;
    Vector mScore;       ///< The last gradient, without the hyperprior
    Vector mSiteScaling; ///< The derivative of the log of the sites' scale in theta, or empty
    bool mInverted = false;
    double mSiteChange = 0;
    double mDamping = 1;
};

/// For an objective that cannot be evaluated, with the remedy that suits its sources.
NumericalError singularError(const Hierarchy& hierarchy);

} // namespace chs
