// Likelihoods that see only which side of a threshold t lies on.
#include "core/model/family/probit.h"

namespace chs {
namespace {

// The evidence that sign * t > 0.
Tilted sideOfZero(double sign, double mean, double variance) {
    const double scale = sign / std::sqrt(variance);
    const double z = scale * mean;
    const LogCdf cdf = logNormalCdf(z);
    return {cdf.value, scale * cdf.slope, scale * scale * cdf.slope * (z + cdf.slope)};
}

// y = 1 if t > 0
class Presence final : public Likelihood {
public:
    [[nodiscard]] Tilted tilted(Datum observation, double mean, double variance) const override {
        return sideOfZero(observation.y > 0 ? 1 : -1, mean, variance);
    }
    void fill(TiltedBatch& batch) const override { probitTilted(batch); }
};

// y = t; or, where size is 0, t is only known to lie below y. A zero of a positive quantity is held that way.
class Censored final : public Likelihood {
public:
    [[nodiscard]] Tilted tilted(Datum observation, double mean, double variance) const override {
        const double miss = observation.y - mean;
        if (observation.size == 0) {
            return sideOfZero(-1, -miss, variance);
        }
        return {-(miss * miss / variance + std::log(variance)) / 2, miss / variance, 1 / variance};
    }
};

} // namespace

const Likelihood& presenceLikelihood() {
    static const Presence likelihood;
    return likelihood;
}

const Likelihood& censoredLikelihood() {
    static const Censored likelihood;
    return likelihood;
}

} // namespace chs
