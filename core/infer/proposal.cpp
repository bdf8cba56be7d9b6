#include "core/infer/proposal.h"

#include "core/math/small.h"

namespace chs {
namespace {

constexpr int freedom = 7;
constexpr int axisFreedom = 2;
// With this scale, the middle of an axis's distribution is about as wide as the joint one's.
constexpr double axisScale = 0.7;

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
Vector Proposal::from(const Vector& theta, double step, Rng& rng) const {
    const Vector white = times(mWhitener, theta - mCentre);
    const double scale = std::sqrt((freedom + white.squaredNorm()) / rng.normals(freedom + theta.size()).squaredNorm());
    return mCentre + times(mRoot, std::sqrt(1 - step * step) * white + step * scale * rng.normals(white.size()));
}

Vector Proposal::alongAxes(const Vector& theta, double step, double share, Rng& rng) const {
    Vector white = times(mWhitener, theta - mCentre) / axisScale;
    const auto surely = static_cast<Index>(rng.uniform() * static_cast<double>(white.size()));
    for (Index k = 0; k < white.size(); ++k) {
        if (k == surely || rng.uniform() < share) {
            const double scale =
                std::sqrt((axisFreedom + squared(white[k])) / rng.normals(axisFreedom + 1).squaredNorm());
            white[k] = std::sqrt(1 - step * step) * white[k] + step * scale * rng.normal();
        }
    }
    return mCentre + axisScale * times(mRoot, white);
}

double Proposal::logDensityOfAxes(const Vector& theta) const {
    const Vector white = times(mWhitener, theta - mCentre) / axisScale;
    return -(axisFreedom + 1.0) / 2 * (white.array().square() / axisFreedom).log1p().sum();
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
