#include "core/inference/proposal.h"

#include "core/linalg/small.h"

namespace chs {
namespace {

constexpr int freedom = 7;

} // namespace

Proposal::Proposal(const Vector& centre, const Matrix& covariance)
    : mFirstCentre(centre), mFirstCovariance(covariance) {
    setShape(centre, covariance);
}

Proposal Proposal::around(const Posterior& approximation, Index count, double widening) {
    Matrix root(count, count);
    for (Index k = 0; k < count; ++k) {
        const Vector z = Vector::Unit(approximation.dimension, k);
        root.col(k) = widening * (approximation.state(z) - approximation.state(-z)).head(count) / 2;
    }
    return {approximation.state(Vector::Zero(approximation.dimension)).head(count), times(root, root.transpose())};
}

Vector Proposal::draw(Rng& rng) const {
    const double scale = std::sqrt(freedom / rng.normals(freedom).squaredNorm());
    return mCentre + scale * times(mRoot, rng.normals(mCentre.size()));
}

void Proposal::setShape(const Vector& centre, const Matrix& covariance) {
    mCentre = centre;
    mRoot = rootOfPower(covariance, 1, 1e-14);
    mWhitener = rootOfPower(covariance, -1, 1e-14).transpose();
    mLogVolume = mRoot.colwise().norm().array().log().sum();
}

// The t distribution is a mixture of normals: draw the scale given theta, then take an autoregressive step.
Vector Proposal::from(const Vector& theta, double step, double share, Rng& rng) const {
    Vector white = times(mWhitener, theta - mCentre);
    const double scale = std::sqrt((freedom + white.squaredNorm()) / rng.normals(freedom + theta.size()).squaredNorm());
    const auto surely = static_cast<Index>(rng.uniform() * static_cast<double>(white.size()));
    for (Index k = 0; k < white.size(); ++k) {
        if (k == surely || rng.uniform() < share) {
            white[k] = std::sqrt(1 - step * step) * white[k] + step * scale * rng.normal();
        }
    }
    return mCentre + times(mRoot, white);
}

double Proposal::logDensity(const Vector& theta) const {
    return -mLogVolume - static_cast<double>(freedom + theta.size()) / 2 *
                             std::log1p(times(mWhitener, theta - mCentre).squaredNorm() / freedom);
}

void Proposal::learn(const std::vector<Vector>& draws, const Vector& counts) {
    // The first shape counts for as much as this many correlated draws.
    const double weight = 8.0 * static_cast<double>(mCentre.size());
    const double total = weight + counts.sum();
    Vector centre = weight / total * mFirstCentre;
    for (int d = 0; d < countOf(draws); ++d) {
        centre += counts[d] / total * draws[d];
    }
    Matrix covariance = weight / total * mFirstCovariance;
    for (int d = 0; d < countOf(draws); ++d) {
        covariance += counts[d] / total * times(draws[d] - centre, (draws[d] - centre).transpose());
    }
    // A chain sticks wherever the proposal is thinner than the posterior, so it is better too wide.
    setShape(centre, 1.5 * covariance);
}

} // namespace chs
