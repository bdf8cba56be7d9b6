#include "core/infer/mode.h"

#include "core/infer/sites.h"
#include "core/math/small.h"

#include <algorithm>
#include <utility>

namespace chs {
namespace {

// The maximum of the quadratic model within |step_k| <= radius, by coordinate ascent.
Vector boundedStep(const Matrix& information, const Vector& gradient, double radius) {
    Vector step = Vector::Zero(gradient.size());
    for (int sweep = 0; sweep < 5000; ++sweep) {
        double moved = 0;
        for (Index k = 0; k < step.size(); ++k) {
            const double free =
                step[k] + (gradient[k] - information.col(k).dot(step)) / std::max(information(k, k), 0.05);
            const double next = std::clamp(free, -radius, radius);
            moved = std::max(moved, std::abs(next - std::exchange(step[k], next)));
        }
        if (moved < 1e-7) {
            break;
        }
    }
    return step;
}

// If a parameter is the log SD of all that the data hold, Newton's step d falls short of the exact -log(1 - 2 d) / 2.
Vector straightened(const Hierarchy& hierarchy, Vector step) {
    double& amplitude = step[hierarchy.amplitude()];
    if (amplitude > 0.15 && amplitude < 0.55) {
        amplitude = -std::log(1 - 2 * std::min(amplitude, 0.4)) / 2;
    }
    return step;
}

// Data that would have a length or an SD vanish, or grow without end, do so through a term in exp(2 theta) or its
// inverse. The average information misses that term's curvature, which is twice the prior's pull where the two balance.
Vector fadingCurvature(const Hierarchy& hierarchy, const Vector& theta) {
    return Vector::NullaryExpr(theta.size(),
                               [&](Index k) { return 2 * std::abs(hierarchy.hypers[k].slope(theta[k])); });
}

// BFGS: makes the information agree with how the gradient fell over a step, within a factor.
void correct(Matrix& information, const Vector& step, const Vector& fall) {
    constexpr double most = 8;
    const Vector expected = times(information, step);
    const double stated = step.dot(expected);
    const double seen = step.dot(fall);
    if (!(stated > 1e-8)) {
        return;
    }
    const double wanted = std::clamp(seen, stated / most, stated * most);
    const double share = wanted == seen ? 1 : (wanted - stated) / (seen - stated);
    const Vector used = share * fall + (1 - share) * expected;
    information += times(used, used.transpose()) / wanted - times(expected, expected.transpose()) / stated;
}

constexpr double longestStep = 1.2;
// In posterior SDs. What is left after such a sweep is smaller still.
constexpr double frozenSiteTolerance = 0.1;

class ModeSearch {
public:
    ModeSearch(Objective& objective, Search search)
        : mObjective(objective), mHierarchy(objective.hierarchy()),
          mSmall(search != Search::Sample && cheap(mHierarchy)), mApproximated(mHierarchy.approximated()),
          mSearch(search), mSiteTolerance(mSmall                                       ? 0.01
                                          : mHierarchy.sources.front().rows() < 300000 ? 0.03
                                                                                       : 0.1),
          mRadius(mApproximated ? longestStep / 2 : longestStep) {}

    Mode run(const Progress& progress) {
        constexpr int mostIterations = 40;
        mMode.theta = mHierarchy.start();
        mMode.value = mObjective.evaluate(mMode.theta, 0.3, mSmall ? 10 : 2);
        for (mIteration = 0;; ++mIteration) {
            progress.report(1 - std::pow(0.75, mIteration + 1));
            if (mMode.value == -infinity || !planStep()) {
                mMode.value = -infinity;
                return mMode;
            }
            if (mMode.converged || mIteration == mostIterations || !takeStep()) {
                break;
            }
        }
        mMode.stalled = !mMode.converged && mMetEdge && sitesConverged();
        mHierarchy.remember(mSmall ? mMode.theta : mMode.theta + mMode.step);
        return mMode;
    }

private:
    [[nodiscard]] bool sitesConverged() const { return mObjective.siteChange() <= mSiteTolerance; }
    [[nodiscard]] double gain() const { return mMode.peak - mMode.value; }

    // Log posterior that may be left to gain. A large model still takes the last step, to first order.
    [[nodiscard]] double tolerance() const {
        if (mSmall) {
            return 0.02;
        }
        if (!mApproximated) {
            return 0.5 + (mSearch == Search::Rough ? 3e-3 : 1e-4) * mHierarchy.basis.nodes();
        }
        // Where such data say little, the map follows theta closely. So allow what an error of 3% in the amplitude
        // would cost, and more as the search drags on, since the sites leave some noise in the gradient.
        const int amplitude = mHierarchy.amplitude();
        return 5e-4 * mMode.information(amplitude, amplitude) + 0.03 * (1 + std::pow(mIteration / 8.0, 3));
    }

    // Within about one posterior SD. A step that has been cut short gains little wherever it is, so a whole one judges.
    [[nodiscard]] bool nearPeak() const {
        return boundedStep(mMode.information, mGradient, longestStep).dot(mGradient) / 2 <
               std::max(4 * tolerance(), 0.5);
    }

    // False if the derivatives cannot be computed.
    bool planStep() {
        const Vector before = std::exchange(mGradient, mObjective.gradient());
        mMode.information = mObjective.information();
        mGradient += mObjective.settlingGradient();
        if (mApproximated && !mSmall) {
            mMode.information += fadingCurvature(mHierarchy, mMode.theta).asDiagonal();
        }
        if (!mGradient.allFinite() || !mMode.information.allFinite()) {
            return false;
        }
        if (mTaken.size() > 0) {
            learnFromStep(before);
        }
        mSitesHadConverged = sitesConverged();
        mMode.step = boundedStep(mMode.information, mGradient, mRadius);
        mMode.peak = mMode.value + mMode.step.dot(mGradient) / 2;
        mMode.converged = gain() < tolerance() && nearPeak() && sitesConverged();
        return true;
    }

    void learnFromStep(const Vector& gradientBefore) {
        const double length = mTaken.cwiseAbs().maxCoeff();
        // A long step says little of the curvature here.
        if (length < 0.8 && sitesConverged() && mSitesHadConverged) {
            mSecants.emplace_back(mTaken, gradientBefore - mGradient);
        } else {
            mSecants.clear();
        }
        for (const auto& [step, fall] : std::span(mSecants).last(std::min<std::size_t>(mSecants.size(), 3))) {
            correct(mMode.information, step, fall);
        }
        if (mTaken.dot(mGradient) < -0.7 * mTaken.dot(gradientBefore)) {
            mRadius = std::max(length / 2, 0.02);
        }
    }

    // Shortens the step until it does no harm. False if none is left.
    bool takeStep() {
        const double slack = mApproximated ? 0.05 + 0.5 * gain() : 1e-3;
        const double rest = mSmall && gain() > 1 ? 0.05 : mSiteTolerance;
        const int sweeps = mSmall ? 20 : gain() > 3 * tolerance() ? 1 : 2;
        if (!mSmall && mObjective.siteChange() > 0.01) {
            mObjective.moveSites();
        }
        mKept.save(mHierarchy);
        for (mTaken = straightened(mHierarchy, mMode.step); mRadius > 1e-3;
             mTaken = boundedStep(mMode.information, mGradient, mRadius)) {
            mObjective.anticipate(mTaken);
            const double value = mObjective.evaluate(mMode.theta + mTaken, rest, sweeps);
            mMetEdge = mMetEdge || value == -infinity;
            // Until the sites are at rest the value is rough, and cannot judge a short step.
            if (value > mMode.value - slack || (value > -infinity && !sitesConverged() && mRadius < 0.3)) {
                mRadius = std::min(1.5 * mRadius, longestStep);
                mMode.theta += mTaken;
                mMode.value = value;
                return true;
            }
            mRadius = mTaken.cwiseAbs().maxCoeff() / 3;
            mKept.restore(mHierarchy);
        }
        // The maximum is beyond the edge of what can be computed, or rounding hides the way.
        mMode.value = mObjective.evaluate(mMode.theta, mSiteTolerance);
        mMetEdge = mMetEdge || !mApproximated;
        mMode.step.setZero();
        mMode.converged = nearPeak() && sitesConverged();
        return false;
    }

    Objective& mObjective;
    Hierarchy& mHierarchy;
    bool mSmall;
    bool mApproximated;
    Search mSearch;
    /// The sites are at rest once a sweep moves the fit by this many posterior SDs, which are tiny with very many rows.
    double mSiteTolerance;
    double mRadius; ///< The longest step in any hyperparameter
    Mode mMode;
    int mIteration = 0;
    Vector mGradient;
    Vector mTaken;
    bool mSitesHadConverged = false;
    std::vector<std::pair<Vector, Vector>> mSecants; ///< Steps, and how the gradient fell over each
    bool mMetEdge = false;
    SavedSites mKept;
};

} // namespace

bool cheap(const Hierarchy& hierarchy) {
    return hierarchy.cost() < (hierarchy.approximated() ? 2.5e8 : 8e8);
}

Mode findMode(Objective& objective, const Progress& progress, Search search) {
    if (objective.hierarchy().spec.frozen) {
        Mode mode;
        mode.theta = objective.hierarchy().start();
        mode.peak = mode.value = objective.evaluate(mode.theta, frozenSiteTolerance);
        mode.converged = true;
        return mode;
    }
    return ModeSearch(objective, search).run(progress);
}

} // namespace chs
