#include "core/inference/mode.h"

#include "core/inference/sites.h"
#include "core/linalg/small.h"

#include <algorithm>
#include <utility>

namespace chs {
namespace {

// The Newton step, shortened as in Levenberg's method until no element exceeds `radius`.
Vector boundedStep(const Matrix& information, const Vector& gradient, double radius) {
    const Spectrum spectrum = spectrumOf(information);
    const Vector along = times(spectrum.vectors.transpose(), gradient);
    Vector step;
    for (double ridge = 0; step.size() == 0 || step.cwiseAbs().maxCoeff() > radius; ridge = 1.5 * ridge + 0.05) {
        step = times(spectrum.vectors, along.array() / (spectrum.values.array().max(0.05) + ridge));
    }
    return step;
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

} // namespace

bool cheap(const Hierarchy& hierarchy) {
    return hierarchy.cost() < (hierarchy.approximated() ? 2.5e8 : 8e8);
}

Mode findMode(Objective& objective, const Progress& progress) {
    constexpr int mostIterations = 40;
    Hierarchy& hierarchy = objective.hierarchy();
    const bool small = cheap(hierarchy);
    const bool approximated = hierarchy.approximated();
    // Log posterior that may be left to gain. The last step is still taken, to first order.
    const double tolerance = small ? 0.02 : 0.7;
    const double calm = small ? 0.01 : 0.05;

    Mode mode{hierarchy.start(), -infinity, {}, {}, false};
    mode.value = objective.evaluate(mode.theta, 0.3, small ? 10 : 2);
    if (mode.value == -infinity) {
        return mode;
    }
    double radius = 1.2;
    Vector gradient;
    std::vector<std::pair<Vector, Vector>> secants;
    Vector taken;
    for (int iteration = 0;; ++iteration) {
        progress.report(1 - std::pow(0.75, iteration + 1));
        const Vector before = std::exchange(gradient, objective.gradient());
        mode.information = objective.information();
        if (!gradient.allFinite() || !mode.information.allFinite()) {
            mode.value = -infinity;
            return mode;
        }
        // A long step says little of the curvature here.
        if (taken.size() > 0 && taken.cwiseAbs().maxCoeff() < 0.8 && objective.unrest() < 0.3) {
            secants.emplace_back(taken, before - gradient);
        } else {
            secants.clear();
        }
        for (std::size_t k = secants.size() - std::min<std::size_t>(secants.size(), 3); k < secants.size(); ++k) {
            correct(mode.information, secants[k].first, secants[k].second);
        }
        if (taken.size() > 0 && taken.dot(gradient) < -0.7 * taken.dot(before)) {
            radius = std::max(taken.cwiseAbs().maxCoeff() / 2, 0.02);
        }
        mode.step = boundedStep(mode.information, gradient, radius);
        const double gain = mode.step.dot(gradient) / 2;
        mode.converged = gain < tolerance && objective.unrest() <= calm;
        if (mode.converged || iteration == mostIterations) {
            break;
        }
        // Until the sites are at rest, the value is too rough to judge a step by.
        const double slack = approximated ? 0.05 + (objective.unrest() > calm ? infinity : 0.5 * gain) : 1e-3;
        const SavedSites kept(hierarchy);
        double value = -infinity;
        for (taken = mode.step; radius > 1e-3; taken = boundedStep(mode.information, gradient, radius)) {
            value = objective.evaluate(mode.theta + taken, small && gain > 1 ? 0.05 : calm, small ? 20 : 2);
            if (value > mode.value - slack) {
                break;
            }
            radius = taken.cwiseAbs().maxCoeff() / 3;
            kept.restore(hierarchy);
        }
        if (radius <= 1e-3) {
            // The maximum is on the edge of what can be computed, or rounding hides the way.
            mode.value = objective.evaluate(mode.theta, calm);
            mode.step.setZero();
            mode.converged = objective.unrest() <= calm;
            break;
        }
        radius = std::min(1.2, radius * 1.5);
        mode.theta += taken;
        mode.value = value;
    }
    hierarchy.remember(mode.theta);
    return mode;
}

} // namespace chs
