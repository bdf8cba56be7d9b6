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
    for (const Slope& slope : hierarchy.slopes) {
        groups.push_back({slope.index});
    }
    std::erase_if(groups, [](const std::vector<Index>& group) { return group.empty(); });
    return groups;
}

// Away from the points the regression fades to this, which is flatter than a normal posterior but still proper.
double trend(const Vector& white) {
    return -white.squaredNorm() / 3;
}

} // namespace

Surrogate::Surrogate(const Hierarchy& hierarchy, Proposal proposal, Rng rng, Workers& workers, const Progress& progress)
    : mHierarchy(hierarchy), mProposal(std::move(proposal)), mGroups(groupsOf(hierarchy)) {
    constexpr int mostRounds = 14;
    constexpr Index batches = 4;
    // With errors of this SD in the log density, about nine moves in ten are accepted.
    constexpr double goodError = 0.2;
    // A chain sticks wherever the surrogate is far too low, and its own draws never go there. So every other round
    // is drawn from a flatter one.
    constexpr double exploringHeat = 2;
    const Index each = countOf(hierarchy.hypers) + 1;
    Vector theta = hierarchy.start();
    for (int round = 0; round < mostRounds; ++round) {
        std::vector<Vector> points;
        for (Index p = 0; p < batches * each; ++p) {
            points.push_back(theta = walk(theta, rng, round % 2 == 1 ? exploringHeat : 1));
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
        std::vector<Vector> draws(200);
        std::ranges::generate(draws, [&] { return theta = walk(theta, rng); });
        if (round > 0) {
            mProposal.learn(draws);
        }
        progress.report((round + 1.0) / mostRounds);
        if (round > 1 && error < goodError) {
            break;
        }
    }
}

Vector Surrogate::folded(Vector theta) const {
    for (int field = 0; field < countOf(mHierarchy.basis.fields); ++field) {
        const PriorTerm& term = mHierarchy.priors[field];
        const std::vector<double> lengths = mHierarchy.fieldPrior(field).form(term.own(theta)).lengths;
        if (lengths.size() == 2 && lengths[0] < lengths[1]) {
            std::swap(theta[term.first + 1], theta[term.first + 2]);
        }
    }
    return theta;
}

Vector Surrogate::whitened(const Vector& theta) const {
    return mWhitener.lazyProduct(folded(theta) - mCentre);
}

Vector Surrogate::covariances(const Vector& white) const {
    const Eigen::ArrayXXd squares = (mWhite.rowwise() - white.transpose()).array().square() / (-2 * mLength * mLength);
    Vector sum = mJoint * squares.rowwise().sum().exp();
    for (const std::vector<Index>& group : mGroups) {
        Eigen::ArrayXd own = Eigen::ArrayXd::Zero(sum.size());
        for (const Index k : group) {
            own += squares.col(k);
        }
        sum.array() += own.exp();
    }
    return sum;
}

// Each group on its own, by the points that are not far down the slopes.
void Surrogate::whiten(double top, double usual) {
    const Index size = mPoints.front().size();
    Matrix points(size, countOf(mPoints));
    Vector weights(points.cols());
    for (Index p = 0; p < points.cols(); ++p) {
        points.col(p) = folded(mPoints[p]);
        weights[p] = 1 / (1 + std::pow(std::min(top - mValues[p], 100 * usual) / (2 * usual), 4));
    }
    weights /= weights.sum();
    mCentre = times(points, weights);
    const Matrix spread = (points.colwise() - mCentre) * weights.cwiseSqrt().asDiagonal();
    const Matrix covariance = times(spread, spread.transpose());
    mWhitener.setZero(size, size);
    for (const std::vector<Index>& group : mGroups) {
        mWhitener(group, group) = rootOfPower(covariance(group, group), -1, 1e-12).transpose();
    }
    mWhite = times(mWhitener, points.colwise() - mCentre).transpose();
}

// Points far down the slopes count for less, and are raised, since their exact depth does not matter.
void Surrogate::regress() {
    const Index count = countOf(mPoints);
    const double top = *std::ranges::max_element(mValues);
    const double usual = static_cast<double>(mPoints.front().size()) / 2 + 2;
    if (top == -infinity) {
        return;
    }
    whiten(top, usual);
    Vector misses(count);
    Vector doubts(count);
    for (Index p = 0; p < count; ++p) {
        const double depth = std::min(top - mValues[p], 8 * usual);
        misses[p] = top - depth - mHierarchy.logHyperprior(mPoints[p]) - trend(mWhite.row(p));
        doubts[p] = 1 + std::pow(depth / usual, 4);
    }
    mLevel = misses.mean();
    misses.array() -= mLevel;
    std::array<double, 3> best{-infinity, 1, 0};
    for (const auto& [length, joint] :
         {std::pair(2.0, 0.03), {2.0, 0.3}, {3.0, 0.03}, {3.0, 0.3}, {4.5, 0.03}, {4.5, 0.3}}) {
        mLength = length;
        mJoint = joint;
        Matrix covariance(count, count);
        for (Index p = 0; p < count; ++p) {
            covariance.col(p) = covariances(mWhite.row(p));
        }
        for (const double noise : {1e-6, 1e-5, 1e-4, 1e-3}) {
            const Solution solved = solvePositive(covariance + Matrix((noise * doubts).asDiagonal()), misses);
            if (const double fit = -static_cast<double>(count) * std::log(solved.x.dot(misses)) - solved.logDeterminant;
                fit > best[0]) {
                best = {fit, length, joint};
                mWeights = solved.x;
            }
        }
    }
    mLength = best[1];
    mJoint = best[2];
}

double Surrogate::logDensity(const Vector& theta) const {
    if (mWeights.size() != mWhite.rows() || mWeights.size() == 0) {
        return mProposal.logDensity(theta);
    }
    const Vector white = whitened(theta);
    return mHierarchy.logHyperprior(theta) + mLevel + trend(white) + covariances(white).dot(mWeights);
}

Vector Surrogate::walk(Vector theta, Rng& rng, double heat) const {
    constexpr int steps = 80;
    double excess = logDensity(theta) / heat - mProposal.logDensity(theta);
    for (int step = 0; step < steps; ++step) {
        Vector next = mProposal.from(theta, 0.1 + 0.9 * squared(rng.uniform()), rng);
        const double nextExcess = logDensity(next) / heat - mProposal.logDensity(next);
        if (std::log(rng.uniform()) < nextExcess - excess) {
            theta = std::move(next);
            excess = nextExcess;
        }
    }
    return theta;
}

} // namespace chs
