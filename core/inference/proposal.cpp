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

void Proposal::setShape(const Vector& centre, const Matrix& covariance) {
    mCentre = centre;
    mRoot = rootOfPower(covariance, 1, 1e-14);
    mWhitener = rootOfPower(covariance, -1, 1e-14).transpose();
}

// The t distribution is a mixture of normals: draw the scale given theta, then take an autoregressive step.
Vector Proposal::from(const Vector& theta, double step, Rng& rng) const {
    const double distance = times(mWhitener, theta - mCentre).squaredNorm();
    const double scale = std::sqrt((freedom + distance) / rng.normals(freedom + theta.size()).squaredNorm());
    return mCentre + std::sqrt(1 - step * step) * (theta - mCentre) +
           step * scale * times(mRoot, rng.normals(theta.size()));
}

double Proposal::logDensity(const Vector& theta) const {
    return -static_cast<double>(freedom + theta.size()) / 2 *
           std::log1p(times(mWhitener, theta - mCentre).squaredNorm() / freedom);
}

void Proposal::learn(const std::vector<Vector>& draws) {
    // The first shape counts for as much as this many correlated draws.
    const double weight = 8.0 * static_cast<double>(mCentre.size());
    const double total = weight + countOf(draws);
    Vector centre = weight / total * mFirstCentre;
    for (const Vector& draw : draws) {
        centre += draw / total;
    }
    Matrix covariance = weight / total * mFirstCovariance;
    for (const Vector& draw : draws) {
        covariance += times(draw - centre, (draw - centre).transpose()) / total;
    }
    setShape(centre, covariance);
}

} // namespace chs
