#include "core/infer/surrogate.h"

#include "core/infer/system.h"
#include "core/math/small.h"

#include <algorithm>

namespace chs {
namespace {

std::vector<std::vector<Index>> groupsOf(const Hierarchy& hierarchy) {
    std::vector<std::vector<Index>> groups(hierarchy.priors.size());
    for (std::size_t p = 0; p < groups.size(); ++p) {
        for (int k = 0; k < countOf(hierarchy.priors[p].hypers); ++k) {
            groups[p].push_back(hierarchy.priors[p].first + k);
        }
    }
    for (const Source& source : hierarchy.sources) {
        if (source.logNoise) {
            groups[source.field].push_back(source.noiseIndex);
        }
    }
    std::erase_if(groups, [](const std::vector<Index>& group) { return group.empty(); });
    return groups;
}

} // namespace

Surrogate::Surrogate(const Hierarchy& hierarchy, Proposal proposal, Rng rng, Workers& workers, const Progress& progress)
    : mProposal(std::move(proposal)), mGroups(groupsOf(hierarchy)) {
    constexpr int mostRounds = 10;
    constexpr Index batches = 4;
    // With errors of this SD in the log density, about four moves in five are accepted.
    constexpr double goodError = 0.35;
    const Index each = countOf(hierarchy.hypers) + 1;
    Vector theta = hierarchy.start();
    for (int round = 0; round < mostRounds; ++round) {
        std::vector<Vector> points;
        for (Index p = 0; p < batches * each; ++p) {
            points.push_back(theta = walk(theta, rng));
        }
        Vector values(batches * each);
        workers.forEach(batches, [&](Index batch) {
            System system(hierarchy, workers);
            for (Index p = batch * each; p < (batch + 1) * each; ++p) {
                values[p] =
                    system.factor(points[p]) ? hierarchy.logHyperprior(points[p]) + system.logLikelihood() : -infinity;
            }
        });
        const Vector errors =
            Vector::NullaryExpr(values.size(), [&](Index p) { return values[p] - logDensity(points[p]); });
        const double error = (errors.array() - errors.mean()).abs().mean() * 1.25;
        mPoints.insert(mPoints.end(), points.begin(), points.end());
        mValues.insert(mValues.end(), values.begin(), values.end());
        regress();
        progress.report((round + 1.0) / mostRounds);
        if (error < goodError) {
            break;
        }
    }
    std::vector<Vector> draws(1000);
    std::ranges::generate(draws, [&] { return theta = walk(theta, rng); });
    mProposal.learn(draws);
    regress();
}

Vector Surrogate::covariances(const Vector& theta, double length) const {
    const Eigen::ArrayXXd squares =
        (mScaled.rowwise() - theta.cwiseQuotient(mScales).transpose()).array().square() / (-2 * length * length);
    Vector sum = (squares.rowwise().sum() / 4).exp();
    for (const std::vector<Index>& group : mGroups) {
        Eigen::ArrayXd own = Eigen::ArrayXd::Zero(sum.size());
        for (const Index k : group) {
            own += squares.col(k);
        }
        sum.array() += own.exp();
    }
    return sum;
}

// Points far down the slopes count for less, and are raised, since their exact depth does not matter.
void Surrogate::regress() {
    const Index count = countOf(mPoints);
    const Index size = mPoints.front().size();
    const double top = *std::ranges::max_element(mValues);
    const double usual = static_cast<double>(size) / 2 + 2;
    if (top == -infinity) {
        return;
    }
    mScaled = Matrix::NullaryExpr(count, size, [&](Index p, Index k) { return mPoints[p][k]; });
    mScales = (mScaled.rowwise() - mScaled.colwise().mean()).colwise().norm().transpose() / std::sqrt(count);
    mScales = mScales.cwiseMax(1e-9);
    mScaled.array().rowwise() /= mScales.transpose().array();
    Vector misses(count);
    Vector doubts(count);
    for (Index p = 0; p < count; ++p) {
        const double depth = std::min(top - mValues[p], 6 * usual);
        misses[p] = top - depth - mProposal.logDensity(mPoints[p]);
        doubts[p] = 1 + std::pow(depth / usual, 4);
    }
    mLevel = misses.mean();
    misses.array() -= mLevel;
    double best = -infinity;
    for (const double length : {1.0, 1.5, 2.2, 3.3}) {
        Matrix covariance(count, count);
        for (Index p = 0; p < count; ++p) {
            covariance.col(p) = covariances(mPoints[p], length);
        }
        for (const double noise : {1e-5, 1e-4, 1e-3, 1e-2}) {
            const Solution solved = solvePositive(covariance + Matrix((noise * doubts).asDiagonal()), misses);
            const double fit = -static_cast<double>(count) * std::log(solved.x.dot(misses)) - solved.logDeterminant;
            if (fit > best) {
                best = fit;
                mLength = length;
                mWeights = solved.x;
            }
        }
    }
}

double Surrogate::logDensity(const Vector& theta) const {
    return mProposal.logDensity(theta) + (mWeights.size() > 0 ? mLevel + covariances(theta, mLength).dot(mWeights) : 0);
}

Vector Surrogate::walk(Vector theta, Rng& rng) const {
    constexpr int steps = 60;
    double excess = logDensity(theta) - mProposal.logDensity(theta);
    for (int step = 0; step < steps; ++step) {
        Vector next = mProposal.from(theta, 0.2 + 0.8 * rng.uniform(), rng);
        const double nextExcess = logDensity(next) - mProposal.logDensity(next);
        if (std::log(rng.uniform()) < nextExcess - excess) {
            theta = std::move(next);
            excess = nextExcess;
        }
    }
    return theta;
}

} // namespace chs
