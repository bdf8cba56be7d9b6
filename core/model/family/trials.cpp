// y ~ Binomial(size, Phi(t)). The probit link lets proportions share a field with presence maps.
#include "core/model/family/quadrature.h"

namespace chs {
namespace {

class Trials final : public QuadratureLikelihood {
protected:
    [[nodiscard]] Tilted at(Datum observation, double t) const override {
        const double successes = observation.y;
        const double failures = observation.size - observation.y;
        const LogCdf yes = logNormalCdf(t);
        const LogCdf no = logNormalCdf(-t);
        return {successes * yes.value + failures * no.value, successes * yes.slope - failures * no.slope,
                successes * yes.slope * (yes.slope + t) + failures * no.slope * (no.slope - t)};
    }
};

} // namespace

const Likelihood& trialsLikelihood() {
    static const Trials likelihood;
    return likelihood;
}

} // namespace chs
