#include "core/inference/mode.h"

#include "core/inference/sites.h"
#include "core/linalg/small.h"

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
    double& amplitude = step[hierarchy.priors.front().first];
    if (amplitude > 0.15 && amplitude < 0.55) {
        amplitude = -std::log(1 - 2 * std::min(amplitude, 0.4)) / 2;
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

Mode findMode(Objective& objective, const Progress& progress, bool rough) {
    constexpr int mostIterations = 40;
    constexpr double longestStep = 1.2;
    Hierarchy& hierarchy = objective.hierarchy();
    const bool small = cheap(hierarchy);
    const bool approximated = hierarchy.approximated();
    // Log posterior that may be left to gain. The last step is still taken, to first order.
    const double tolerance = small ? 0.02 : 0.5 + (rough ? 3e-3 : approximated ? 4e-4 : 1e-4) * hierarchy.basis.nodes();
    // In posterior SDs, which are tiny where there are very many observations.
    const double calm = small ? 0.01 : hierarchy.sources.front().rows() < 300000 ? 0.05 : 0.1;

    Mode mode;
    mode.theta = hierarchy.start();
    mode.value = objective.evaluate(mode.theta, 0.3, small ? 10 : 2);
    if (mode.value == -infinity) {
        return mode;
    }
    double radius = approximated ? longestStep / 2 : longestStep;
    Vector gradient;
    std::vector<std::pair<Vector, Vector>> secants;
    Vector taken;
    bool wasCalm = false;
    SavedSites kept;
    for (int iteration = 0;; ++iteration) {
        progress.report(1 - std::pow(0.75, iteration + 1));
        const Vector before = std::exchange(gradient, objective.gradient());
        mode.information = objective.information();
        if (!gradient.allFinite() || !mode.information.allFinite()) {
            mode.value = -infinity;
            return mode;
        }
        // A long step says little of the curvature here.
        if (taken.size() > 0 && taken.cwiseAbs().maxCoeff() < 0.8 && objective.unrest() <= calm && wasCalm) {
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
        wasCalm = objective.unrest() <= calm;
        mode.step = boundedStep(mode.information, gradient, radius);
        const double gain = mode.step.dot(gradient) / 2;
        mode.peak = mode.value + gain;
        mode.converged = gain < tolerance && objective.unrest() <= calm;
        if (mode.converged || iteration == mostIterations) {
            break;
        }
        const double slack = approximated ? 0.05 + 0.5 * gain : 1e-3;
        kept.save(hierarchy);
        double value = -infinity;
        for (taken = straightened(hierarchy, mode.step); radius > 1e-3;
             taken = boundedStep(mode.information, gradient, radius)) {
            objective.anticipate(taken);
            value = objective.evaluate(mode.theta + taken, small && gain > 1 ? 0.05 : calm,
                                       small                  ? 20
                                       : gain > 3 * tolerance ? 1
                                                              : 2);
            // Until the sites are at rest the value is rough, and cannot judge a short step.
            if (value > mode.value - slack || (value > -infinity && objective.unrest() > calm && radius < 0.3)) {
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
        radius = std::min(1.5 * radius, longestStep);
        mode.theta += taken;
        mode.value = value;
    }
    hierarchy.remember(small ? mode.theta : mode.theta + mode.step);
    return mode;
}

} // namespace chs
