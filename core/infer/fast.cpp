#include "core/infer/fast.h"

#include "core/api/errors.h"
#include "core/api/text.h"
#include "core/infer/sites.h"
#include "core/math/small.h"

#include <algorithm>
#include <array>
#include <numbers>

namespace chs {
namespace {

// Three points this many SDs apart integrate a normal distribution best.
constexpr double reach = std::numbers::sqrt3;
constexpr double leastInformation = 0.05;

// One side of an axis, `reach` steps from the centre.
struct Side {
    double sd = 1;     ///< Of the half-normal that falls as the posterior does, in steps
    double weight = 0; ///< In the three-point rule
    Vector raw;        ///< The change in the mean of x
    Vector effect;     ///< ... and of G x
};

struct Direction {
    Vector step;
    std::array<Side, 2> sides; ///< Below and above

    [[nodiscard]] double mean() const { return std::sqrt(2 / std::numbers::pi) * (sides[1].sd - sides[0].sd); }
    // The quantile of the split normal at Phi(z).
    [[nodiscard]] double quantile(double z) const {
        const double sum = sides[0].sd + sides[1].sd;
        const bool above = normalCdf(z) * sum > sides[0].sd;
        const double sd = sides[above ? 1 : 0].sd;
        return (above ? -sd : sd) * normalQuantile(normalCdf(above ? -z : z) * sum / (2 * sd));
    }
};

struct Exploration {
    Vector theta;
    Vector raw;
    Vector effect;
    std::vector<Direction> directions;
};

// The sites adapt to theta, and a slope acts through variances too, so the average information can be far out.
Matrix measuredAxes(Objective& objective, const Mode& mode, const Matrix& axes) {
    const SavedSites sites(objective.hierarchy());
    const Vector gradient = objective.gradient();
    Matrix curvature = Matrix::Identity(axes.cols(), axes.cols());
    for (Index k = 0; k < axes.cols(); ++k) {
        const double length = std::min(1.0, 0.4 / axes.col(k).cwiseAbs().maxCoeff());
        objective.anticipate(length * axes.col(k));
        if (objective.evaluate(mode.theta + length * axes.col(k)) > -infinity) {
            curvature.col(k) = times(axes.transpose(), gradient - objective.gradient()) / length;
        }
        sites.restore(objective.hierarchy());
    }
    if (!curvature.allFinite()) {
        return axes;
    }
    const Matrix root = times(axes, rootOfPower((curvature + curvature.transpose()) / 2, -1, 0.1));
    Matrix result = rootOfPower(times(root, root.transpose()), 1, 0);
    for (Index k = 0; k < result.cols(); ++k) {
        result.col(k) *= std::min(1.0, 2 / result.col(k).norm());
    }
    return result;
}

// Fits the model again at both ends of a step from the mode, which `found` describes.
Direction measure(Objective& objective, const Mode& mode, const Exploration& found, const Vector& step) {
    Hierarchy& hierarchy = objective.hierarchy();
    const SavedSites sites(hierarchy);
    Direction direction{step, {}};
    for (int s = 0; s < 2; ++s) {
        Side& side = direction.sides[s];
        const Vector theta = mode.theta + (s == 0 ? -reach : reach) * step;
        objective.anticipate(theta - mode.theta);
        const double drop = std::max(mode.value - objective.evaluate(theta, 0.02), 0.3);
        side.sd = std::max(reach / std::sqrt(2 * drop), 0.25);
        side.weight = std::exp(-drop);
        const Vector mean = drop < infinity ? objective.mean() : found.raw;
        side.raw = mean - found.raw;
        side.effect = hierarchy.effect(drop < infinity ? theta : mode.theta, mean) - found.effect;
        sites.restore(hierarchy);
    }
    const double total = 1 + direction.sides[0].weight + direction.sides[1].weight;
    for (Side& side : direction.sides) {
        side.weight /= total;
    }
    return direction;
}

// Leaves the objective where one covariance of x can stand for its mean over theta.
void moveToMean(Objective& objective, const Mode& mode, const std::vector<Direction>& directions) {
    Hierarchy& hierarchy = objective.hierarchy();
    const SavedSites sites(hierarchy);
    Vector centre = mode.theta;
    Vector variance = Vector::Zero(centre.size());
    for (const Direction& direction : directions) {
        centre += direction.mean() * direction.step;
        variance += direction.sides[0].sd * direction.sides[1].sd * direction.step.cwiseAbs2();
    }
    // The mean of exp(2 t) is exp(2 (mean + variance)).
    const auto raise = [&](int k) { centre[k] += std::min(variance[k], 0.15); };
    raise(hierarchy.amplitude());
    for (const Source& source : hierarchy.sources) {
        if (source.logNoise) {
            raise(source.noiseIndex);
        }
    }
    objective.anticipate(centre - mode.theta);
    // On a curved ridge the mean can lie where the posterior is low.
    if (objective.evaluate(centre) < mode.value - 2) {
        sites.restore(hierarchy);
        if (objective.evaluate(mode.theta) == -infinity) {
            throw singularError(hierarchy);
        }
    }
}

Exploration centreOf(const Objective& objective, const Mode& mode) {
    return {mode.theta, objective.mean(), objective.hierarchy().effect(mode.theta, objective.mean()), {}};
}

Exploration explore(Objective& objective, const Mode& mode, const Progress& progress) {
    Exploration result = centreOf(objective, mode);
    Matrix axes = rootOfPower(mode.information, -1, leastInformation);
    if (objective.hierarchy().approximated() || !objective.hierarchy().slopes.empty()) {
        axes = measuredAxes(objective, mode, axes);
    }
    for (Index k = 0; k < axes.cols(); ++k) {
        progress.report(static_cast<double>(k) / static_cast<double>(axes.cols()));
        result.directions.push_back(measure(objective, mode, result, axes.col(k)));
    }
    moveToMean(objective, mode, result.directions);
    return result;
}

// With much data the posterior of theta is narrow, and x is linear in theta across it.
Exploration extrapolate(Objective& objective, const Mode& mode) {
    const Hierarchy& hierarchy = objective.hierarchy();
    Matrix raw;
    Matrix information = objective.information(&raw);
    for (int k = 0; k < information.size(); ++k) {
        const bool rowHeld = hierarchy.hypers[k % information.rows()].held;
        const bool columnHeld = hierarchy.hypers[k / information.rows()].held;
        information(k) = rowHeld && columnHeld ? information(k) : mode.information(k);
    }
    const Vector x = objective.mean();
    const Vector multipliers = hierarchy.multipliers(mode.theta);
    Matrix effect = multipliers.asDiagonal() * raw;
    for (const Slope& slope : hierarchy.slopes) {
        effect.col(slope.index) += hierarchy.selector(slope).cwiseProduct(x);
    }
    Exploration result{mode.theta + mode.step,
                       x + times(raw, mode.step),
                       hierarchy.effect(mode.theta, x) + times(effect, mode.step),
                       {}};
    const Matrix axes = rootOfPower(information, -1, 1);
    for (Index k = 0; k < axes.cols(); ++k) {
        const Side above{1, 1.0 / 6, reach * times(raw, axes.col(k)), reach * times(effect, axes.col(k))};
        result.directions.push_back({axes.col(k), {Side{1, above.weight, -above.raw, -above.effect}, above}});
    }
    return result;
}

// Classes that separate cleanly leave the size of the field in doubt however many cells there are, and it is far from
// linear in theta. The few axes that move it are then measured, if that is affordable.
Exploration refine(Exploration linear, Objective& objective, const Mode& mode, const Progress& progress) {
    constexpr double mostCost = 5e9;
    const auto moves = [&](const Direction& direction, double share) {
        return direction.sides[1].effect.norm() > share * reach * linear.effect.norm();
    };
    if (!objective.hierarchy().onlyPresence() || objective.hierarchy().cost() > mostCost ||
        std::ranges::none_of(linear.directions, [&](const Direction& direction) { return moves(direction, 0.06); })) {
        return linear;
    }
    Exploration result = centreOf(objective, mode);
    for (const Direction& direction : linear.directions) {
        progress.report(1.0 * countOf(result.directions) / countOf(linear.directions));
        result.directions.push_back(moves(direction, 0.02) ? measure(objective, mode, result, direction.step)
                                                           : direction);
    }
    moveToMean(objective, mode, result.directions);
    return result;
}

Moments moments(Vector mean, const std::vector<Direction>& directions, Vector Side::*change) {
    std::vector<Vector> columns;
    for (const auto& [step, sides] : directions) {
        mean += sides[0].weight * sides[0].*change + sides[1].weight * sides[1].*change;
        const bool mirrored = sides[0].*change == -(sides[1].*change);
        for (int s = mirrored ? 1 : 0; s < 2; ++s) {
            columns.emplace_back(std::sqrt((mirrored ? 2 : 1) * sides[s].weight) * sides[s].*change);
        }
    }
    const Index nodes = mean.size();
    Moments result{std::move(mean), Eigen::MatrixXf(nodes, countOf(columns))};
    for (int k = 0; k < countOf(columns); ++k) {
        result.deviations.col(k) = columns[k].cast<float>();
    }
    return result;
}

Posterior posteriorOf(Exploration found, Objective& objective, const Mode& mode) {
    const Hierarchy& hierarchy = objective.hierarchy();
    Posterior posterior;
    posterior.converged = mode.converged;
    posterior.effect = moments(found.effect, found.directions, &Side::effect);
    if (!hierarchy.slopes.empty()) {
        posterior.raw = moments(found.raw, found.directions, &Side::raw);
    }
    posterior.precision = objective.system().precision(1);

    const int fixed = hierarchy.basis.fixedEffects;
    found.raw = found.raw.tail(fixed).eval();
    found.effect = {};
    for (Direction& direction : found.directions) {
        for (Side& side : direction.sides) {
            side = {side.sd, side.weight, side.raw.tail(fixed), {}};
        }
    }
    posterior.dimension = found.theta.size() + fixed;
    posterior.state = [found, root = objective.system().fixedRoot()](const Vector& z) {
        const Index count = found.theta.size();
        Vector state(z.size());
        state << found.theta, found.raw + times(root, z.tail(root.cols()));
        for (int k = 0; k < countOf(found.directions); ++k) {
            const Direction& direction = found.directions[k];
            const double steps = direction.quantile(z[k]);
            state.head(count) += steps * direction.step;
            state.tail(root.cols()) += std::abs(steps) / reach * direction.sides[steps > 0 ? 1 : 0].raw;
        }
        return state;
    };
    // The axes are taken to act as factors, which keeps the result positive.
    posterior.average = [found](const std::function<Vector(const Vector&)>& function) {
        const Eigen::ArrayXd centre = function(found.theta).array() + 1e-300;
        Eigen::ArrayXd result = centre;
        for (const auto& [step, sides] : found.directions) {
            const Eigen::ArrayXd factor =
                1 + sides[0].weight * (function(found.theta - reach * step).array() / centre - 1) +
                sides[1].weight * (function(found.theta + reach * step).array() / centre - 1);
            result *= factor.min(3);
        }
        return Vector(result);
    };
    return posterior;
}

} // namespace

Posterior atMode(Objective& objective, const Mode& mode) {
    return posteriorOf(centreOf(objective, mode), objective, mode);
}

Posterior approximate(Objective& objective, const Mode& mode, const Progress& progress) {
    if (objective.hierarchy().spec.frozen) {
        return atMode(objective, mode);
    }
    return posteriorOf(cheap(objective.hierarchy()) ? explore(objective, mode, progress)
                                                    : refine(extrapolate(objective, mode), objective, mode, progress),
                       objective, mode);
}

} // namespace chs
