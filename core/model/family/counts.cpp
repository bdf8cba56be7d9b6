// y ~ Poisson(size exp(t))
#include "core/model/family/quadrature.h"

namespace chs {
namespace {

class Counts final : public QuadratureLikelihood {
protected:
    [[nodiscard]] Tilted at(Datum observation, double t) const override {
        const double expected = observation.size * std::exp(std::min(t, 200.0));
        // Measured from its maximum, so that large counts lose no digits.
        const double best = observation.y > 0 ? std::log(observation.y / observation.size) : 0;
        return {observation.y * (t - best) - (expected - observation.y), observation.y - expected, expected};
    }
};

} // namespace

const Likelihood& countLikelihood() {
    static const Counts likelihood;
    return likelihood;
}

} // namespace chs
