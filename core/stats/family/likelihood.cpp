#include "core/stats/family/likelihood.h"

namespace chs {
namespace {

class Censored final : public Likelihood {
public:
    [[nodiscard]] Tilted tilted(Datum observation, double mean, double variance) const override {
        const double miss = observation.y - mean;
        if (observation.size != 1) {
            return sideOfZero(observation.size - 1, -miss, variance);
        }
        return {-(miss * miss / variance + std::log(variance)) / 2, miss / variance, 1 / variance};
    }
};

} // namespace

void Likelihood::fill(TiltedBatch& batch) const {
    for (int k = 0; k < batch.count; ++k) {
        const Tilted one = tilted({batch.y[k], batch.size[k]}, batch.mean[k], batch.variance[k]);
        batch.logValue[k] = one.logValue;
        batch.slope[k] = one.slope;
        batch.curvature[k] = one.curvature;
    }
}

Tilted sideOfZero(double sign, double mean, double variance) {
    const double scale = sign / std::sqrt(variance);
    const double z = scale * mean;
    const LogCdf cdf = logNormalCdf(z);
    return {cdf.value, scale * cdf.slope, scale * scale * cdf.slope * (z + cdf.slope)};
}

const Likelihood& censoredLikelihood() {
    static const Censored likelihood;
    return likelihood;
}

} // namespace chs
