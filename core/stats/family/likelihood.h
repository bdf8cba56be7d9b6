// How an observation y depends on t, its support's value on the link scale with the source's normal noise added.
#pragma once

#include "core/stats/family/link.h"

#include <array>

namespace chs {

struct Datum {
    double y = 0;
    double size = 1; ///< Exposure or number of trials
};

/// log Z(mean) = log of the integral of p(y | t) N(t | mean, variance), with its derivatives. Z normalises
/// the tilted distribution of expectation propagation (Minka 2001), whose moments follow from them.
struct Tilted {
    double logValue = 0;
    double slope = 0;
    double curvature = 0; ///< Minus the second derivative
};

/// The arguments and results of tilted() for `count` observations. The rest of each column may be overwritten.
struct TiltedBatch {
    static constexpr int most = 128;
    using Column = std::array<double, most>;

    alignas(64) Column y{};
    Column size{};
    Column mean{};
    Column variance{};
    Column logValue{};
    Column slope{};
    Column curvature{};
    int count = 0;
};

/// A likelihood that is not normal.
class Likelihood {
public:
    Likelihood() = default;
    Likelihood(const Likelihood&) = delete;
    Likelihood& operator=(const Likelihood&) = delete;
    Likelihood(Likelihood&&) = delete;
    Likelihood& operator=(Likelihood&&) = delete;
    virtual ~Likelihood() = default;

    /// Up to a constant that depends on the observation alone.
    [[nodiscard]] virtual Tilted tilted(Datum observation, double mean, double variance) const = 0;
    /// The same for many, which a family may do faster than one by one.
    virtual void fill(TiltedBatch& batch) const;
};

/// The normal observation that would change the cavity as the likelihood does: its value and its variance.
inline std::pair<double, double> matchedSite(const Tilted& tilted, double cavityMean, double cavityVariance) {
    constexpr double leastCurvature = 1e-10;
    if (!(tilted.curvature > leastCurvature)) {
        return {cavityMean + tilted.slope / leastCurvature, 1 / leastCurvature};
    }
    return {cavityMean + tilted.slope / tilted.curvature, 1 / tilted.curvature - cavityVariance};
}

/// The tilted moments of "sign * t > 0".
Tilted sideOfZero(double sign, double mean, double variance);

/// y = t where the size is 1. Where it is 0 or 2, t is only known to lie below or above y.
const Likelihood& censoredLikelihood();

} // namespace chs
