#include "core/infer/chain.h"

#include "core/api/errors.h"
#include "core/api/text.h"

#include <algorithm>
#include <numbers>

namespace chs {

Chain::Chain(const Hierarchy& hierarchy, const Proposal& proposal, const Rng& rng, Workers& workers,
             const Surrogate* surrogate)
    : mHierarchy(hierarchy), mProposal(proposal), mSurrogate(surrogate),
      mRng(rng), mPlaces{std::make_unique<Place>(hierarchy, workers), std::make_unique<Place>(hierarchy, workers)} {
    Place& place = *mPlaces[0];
    mZ = mRng.normals(place.system.gaussian().whiteSize());
    for (double step = 1; step > 1e-4; step *= 0.7) {
        if (moveTo(place, proposal.from(hierarchy.start(), step, mRng), true)) {
            settle(place, mZ);
            if (std::isfinite(place.rest)) {
                return;
            }
        }
    }
    throw NumericalError(tr("MCMC found no place to start. Use the fast method."));
}

bool Chain::moveTo(Place& place, const Vector& theta, bool withRoot) const {
    if (!place.system.factor(theta) || (withRoot && !place.system.gaussian().prepareRoot())) {
        return false;
    }
    place.marginal = mHierarchy.logHyperprior(theta) + place.system.logLikelihood();
    place.siteError.setTheta(theta);
    return true;
}

void Chain::settle(Place& place, const Vector& z) {
    place.x = place.system.mean() + place.system.gaussian().colour(z);
    place.rest = place.siteError.evaluate(place.x, place.gradient);
}

bool Chain::accept(double logRatio, StepSize* step) {
    const double probability = std::isnan(logRatio) ? 0 : std::exp(std::min(logRatio, 0.0));
    if (step != nullptr) {
        step->learn(probability);
    }
    return mRng.uniform() < probability;
}

void Chain::moveTheta(bool tuning) {
    const Place& here = *mPlaces[0];
    Place& there = *mPlaces[1];
    const bool normal = here.siteError.empty();
    // Steps along a few axes let the chain out of corners that the proposal does not fit.
    const bool usual = mRng.uniform() < 0.6;
    const double step = mThetaStep.value();
    const Vector proposed =
        usual ? mProposal.from(theta(), step, mRng) : mProposal.alongAxes(theta(), std::sqrt(step), 0.4, mRng);
    const auto excess = [&](const Place& place) {
        const Vector& at = place.system.theta();
        return place.marginal + place.rest - (usual ? mProposal.logDensity(at) : mProposal.logDensityOfAxes(at));
    };
    double logRatio = -infinity;
    if (moveTo(there, proposed, !normal)) {
        if (!normal) {
            settle(there, mZ);
        }
        logRatio = excess(there) - excess(here);
    }
    if (accept(logRatio, tuning && usual ? &mThetaStep : nullptr) && there.system.gaussian().prepareRoot()) {
        std::swap(mPlaces[0], mPlaces[1]);
    }
}

void Chain::moveOnSurrogate() {
    // Tails a little heavier than the posterior's cost few moves, and make sticking rarer.
    constexpr double heat = 1.15;
    Place& there = *mPlaces[1];
    const auto excess = [&](const Place& place) {
        return place.marginal - mSurrogate->logDensity(place.system.theta()) / heat;
    };
    if (moveTo(there, mSurrogate->walk(theta(), mRng, heat), false) &&
        accept(excess(there) - excess(*mPlaces[0]), nullptr) && there.system.gaussian().prepareRoot()) {
        std::swap(mPlaces[0], mPlaces[1]);
    }
}

void Chain::moveField(bool tuning) {
    constexpr double mostLeaps = 40;
    Place& here = *mPlaces[0];
    Vector momentum = mRng.normals(mZ.size());
    if (here.siteError.empty()) {
        mZ = momentum;
        settle(here, mZ);
        return;
    }
    // A quarter turn gives an independent z where R is flat.
    const double turn = std::numbers::pi / 2 * (0.8 + 0.4 * mRng.uniform());
    const double longest = mLeap.value() * (mRng.uniform() < 0.9 ? 1 : 0.3);
    const int leaps = static_cast<int>(std::min(std::ceil(turn / longest), mostLeaps));
    const double angle = std::min(turn / leaps, longest);
    const double before = here.rest - (mZ.squaredNorm() + momentum.squaredNorm()) / 2;
    auto kept = std::tuple(here.x, here.rest, here.gradient);
    Vector z = mZ;
    momentum += angle / 2 * here.system.gaussian().colourTransposed(here.gradient);
    for (int leap = 1; leap <= leaps && std::isfinite(here.rest); ++leap) {
        const Vector last = z;
        z = std::cos(angle) * z + std::sin(angle) * momentum;
        momentum = std::cos(angle) * momentum - std::sin(angle) * last;
        settle(here, z);
        momentum += angle / (leap == leaps ? 2 : 1) * here.system.gaussian().colourTransposed(here.gradient);
    }
    if (accept(here.rest - (z.squaredNorm() + momentum.squaredNorm()) / 2 - before, tuning ? &mLeap : nullptr)) {
        mZ = z;
    } else {
        std::tie(here.x, here.rest, here.gradient) = std::move(kept);
    }
}

// Multiplies the whole linear predictor by one factor, with the hyperparameters that set its size.
void Chain::rescale(bool tuning) {
    Place& here = *mPlaces[0];
    Place& there = *mPlaces[1];
    const double change = mScaleStep.value() * mRng.normal();
    Vector proposed = theta();
    Vector scaled = Vector::Ones(here.x.size());
    proposed[mHierarchy.amplitude()] += change;
    for (const Slope& slope : mHierarchy.slopes) {
        proposed[slope.index] *= std::exp(change);
        scaled -= mHierarchy.selector(slope);
    }
    const auto logDensity = [](const Place& place) {
        const Gaussian& gaussian = place.system.gaussian();
        return place.marginal + place.rest +
               (gaussian.logPrecision() - gaussian.whiten(place.x - place.system.mean()).squaredNorm()) / 2;
    };
    double logRatio = -infinity;
    if (moveTo(there, proposed, true)) {
        there.x = here.x + std::expm1(change) * scaled.cwiseProduct(here.x);
        there.rest = there.siteError.evaluate(there.x, there.gradient);
        logRatio = logDensity(there) - logDensity(here) + change * (scaled.sum() + countOf(mHierarchy.slopes));
    }
    if (accept(logRatio, tuning ? &mScaleStep : nullptr)) {
        // z given x: the part that x fixes, and fresh noise in the directions that T ignores.
        const Gaussian& gaussian = there.system.gaussian();
        mZ = mRng.normals(mZ.size());
        mZ += gaussian.whiten(there.x - there.system.mean() - gaussian.colour(mZ));
        std::swap(mPlaces[0], mPlaces[1]);
    }
}

void Chain::advance(int warmup) {
    const bool tuning = mIteration++ < warmup;
    // A plain step now and then frees a chain from a corner that the surrogate has too low.
    if (mSurrogate != nullptr && mRng.uniform() < 0.9) {
        moveOnSurrogate();
    } else {
        moveTheta(tuning);
    }
    moveField(tuning);
    if (mHierarchy.onlyPresence()) {
        rescale(tuning);
    }
    if (tuning && mIteration > warmup / 8) {
        mWarmupDraws.push_back(theta());
        if (mIteration % std::max(warmup / 4, 1) == 0) {
            mProposal.learn(mWarmupDraws);
        }
    }
}

} // namespace chs
