#include "core/infer/importance.h"

#include "core/infer/proposal.h"
#include "core/infer/sites.h"
#include "core/math/small.h"

#include <algorithm>

namespace chs {
namespace {

constexpr int rounds = 3;
constexpr int batches = 4;
constexpr double siteTolerance = 0.05;
constexpr int mostSweeps = 4;

struct Trial {
    Vector theta;
    double value = -infinity;
    Vector mean;
    Vector effect;
    Matrix fixedRoot;
    /// Of x, as the variances of the field's averages over each source's supports and over the knot intervals.
    std::vector<Vector> variances;
};

void evaluate(Trial& trial, Objective& objective, const Design& intervals) {
    trial.value = objective.evaluate(trial.theta, siteTolerance, mostSweeps);
    if (trial.value == -infinity) {
        return;
    }
    const System& system = objective.system();
    trial.mean = system.mean();
    trial.effect = objective.hierarchy().effect(trial.theta, trial.mean);
    trial.fixedRoot = system.fixedRoot();
    trial.variances.push_back(system.variances(intervals, Vector::Ones(trial.mean.size())));
    for (int s = 0; s < countOf(objective.hierarchy().sources); ++s) {
        if (system.rows(s).variance.size() > 0) {
            trial.variances.push_back(system.rows(s).variance);
        }
    }
}

// Each point counts as drawn from the mixture of all the proposals, and no weight may stand out too far (Ionides 2008).
Vector weightsOf(const std::vector<Trial>& trials, const std::vector<Proposal>& proposals) {
    Vector logs(countOf(trials));
    for (Index t = 0; t < logs.size(); ++t) {
        double density = 0;
        for (const Proposal& proposal : proposals) {
            density += std::exp(proposal.logDensity(trials[t].theta));
        }
        logs[t] = trials[t].value - std::log(density);
    }
    Vector weights =
        logs.unaryExpr([top = logs.maxCoeff()](double value) { return value > top - 20 ? std::exp(value - top) : 0; });
    weights = weights.cwiseMin(weights.mean() * std::sqrt(weights.size()));
    return weights / weights.sum();
}

// One covariance of x must stand for their mean. It is the trial's whose variances come nearest, times a factor.
std::pair<const Trial*, double> typical(const std::vector<Trial>& trials, const Vector& weights) {
    std::vector<Vector> wanted;
    for (Index t = 0; t < weights.size(); ++t) {
        for (std::size_t k = 0; weights[t] > 0 && k < trials[t].variances.size(); ++k) {
            if (wanted.size() == k) {
                wanted.emplace_back(Vector::Zero(trials[t].variances[k].size()));
            }
            wanted[k] += weights[t] * trials[t].variances[k];
        }
    }
    std::pair<const Trial*, double> best{nullptr, 1};
    double least = infinity;
    for (Index t = 0; t < weights.size(); ++t) {
        double shift = 0;
        double squares = 0;
        for (std::size_t k = 0; weights[t] > 0 && k < wanted.size(); ++k) {
            // Variances far below those of the map do not matter.
            const double small = 1e-3 * wanted.front().mean();
            const Eigen::ArrayXd logs = ((wanted[k].array() + small) / (trials[t].variances[k].array() + small)).log();
            shift += logs.mean() / countOf(wanted);
            squares += logs.square().mean() / countOf(wanted);
        }
        if (const double miss = squares - 0.9 * shift * shift; weights[t] > 0 && miss < least) {
            least = miss;
            best = {&trials[t], 1};
        }
    }
    if (best.first != nullptr) {
        best.second = wanted.front().mean() / best.first->variances.front().mean();
    }
    return best;
}

Moments momentsOf(const std::vector<Trial>& trials, const Vector& weights, Index nodes) {
    Moments result{Vector::Zero(nodes), Eigen::MatrixXf(nodes, (weights.array() > 0).count())};
    for (Index t = 0; t < weights.size(); ++t) {
        if (weights[t] > 0) {
            result.mean += weights[t] * trials[t].effect;
        }
    }
    for (Index t = 0, column = 0; t < weights.size(); ++t) {
        if (weights[t] > 0) {
            result.deviations.col(column++) = (std::sqrt(weights[t]) * (trials[t].effect - result.mean)).cast<float>();
        }
    }
    return result;
}

// The fixed effects are drawn in mirrored pairs, so that their mean has no error of its own.
Matrix resampledStates(const std::vector<Trial>& trials, const Vector& weights, Index dimension, Rng& rng) {
    constexpr int pairs = 2000;
    Matrix states(dimension, 2 * pairs);
    Index t = 0;
    double reached = weights[0];
    for (int pair = 0; pair < pairs; ++pair) {
        while (reached < (pair + 0.5) / pairs) {
            reached += weights[++t];
        }
        const Trial& trial = trials[t];
        const Vector departure = times(trial.fixedRoot, rng.normals(trial.fixedRoot.cols()));
        states.col(2 * pair) << trial.theta, trial.mean.tail(departure.size()) + departure;
        states.col(2 * pair + 1) << trial.theta, trial.mean.tail(departure.size()) - departure;
    }
    return states;
}

} // namespace

std::optional<Posterior> weigh(Objective& objective, const Posterior& approximation, const Progress& progress) {
    constexpr double leastEffective = 20;
    const Hierarchy& hierarchy = objective.hierarchy();
    Workers& workers = objective.workers();
    const Grid grid = integrationGrid(hierarchy.basis, 1);
    const auto intervals = makeDesign(hierarchy.basis, Supports(grid),
                                      {{Basis::residual}, {hierarchy.basis.intercept()}, 0, {}}, {}, workers);
    const int perBatch =
        static_cast<int>(std::clamp((hierarchy.approximated() ? 6e8 : 1.5e9) / hierarchy.cost(), 12.0, 30.0));
    // The points are fixed, so that the fast method's answer depends on no seed.
    Rng rng(0, 0);
    std::vector<Proposal> proposals{Proposal::around(approximation, countOf(hierarchy.hypers), 1.6)};
    std::vector<Trial> trials;
    std::vector<Vector> thetas;
    Vector weights;
    for (int round = 0; round < rounds; ++round) {
        if (round > 0) {
            Proposal next = proposals.front();
            next.learn(thetas, 4 * weights / weights.squaredNorm());
            proposals.push_back(std::move(next));
        }
        const std::size_t first = trials.size();
        for (int t = 0; t < batches * perBatch; ++t) {
            thetas.push_back(trials.emplace_back().theta = proposals.back().draw(rng));
        }
        workers.forEach(batches, [&](Index batch) {
            Hierarchy copy = hierarchy;
            Objective own(copy, workers);
            const SavedSites sites(copy);
            for (int t = 0; t < perBatch; ++t) {
                evaluate(trials[first + batch * perBatch + t], own, *intervals);
                sites.restore(copy);
            }
        });
        weights = weightsOf(trials, proposals);
        progress.report((round + 1.0) / rounds);
        if (!weights.allFinite()) {
            return std::nullopt;
        }
    }
    const auto [chosen, factor] = typical(trials, weights);
    if (chosen == nullptr || weights.squaredNorm() > 1 / leastEffective) {
        return std::nullopt;
    }
    const Vector centre = objective.system().theta();
    const SavedSites sites(hierarchy);
    if (objective.evaluate(chosen->theta, siteTolerance, mostSweeps) == -infinity) {
        sites.restore(objective.hierarchy());
        objective.evaluate(centre);
        return std::nullopt;
    }
    Posterior result;
    result.converged = approximation.converged;
    result.effect = momentsOf(trials, weights, hierarchy.basis.nodes());
    result.precision = objective.system().precision(factor);
    result.precision->covariance = {};
    result.chains = {resampledStates(trials, weights, approximation.dimension, rng)};
    result.resampled = true;
    result.average = [thetas, weights](const std::function<Vector(const Vector&)>& function) {
        Vector sum = 0 * function(thetas[std::max_element(weights.begin(), weights.end()) - weights.begin()]);
        for (Index t = 0; t < weights.size(); ++t) {
            if (weights[t] > 0) {
                sum += weights[t] * function(thetas[t]);
            }
        }
        return sum;
    };
    return result;
}

} // namespace chs
