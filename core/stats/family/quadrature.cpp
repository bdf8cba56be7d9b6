#include "core/stats/family/quadrature.h"

#include "core/math/small.h"

#include <array>

namespace chs {
namespace {

// Golub and Welsch: the nodes are the eigenvalues of the recurrence of the Hermite polynomials.
NormalRule makeRule(int count) {
    const Spectrum spectrum =
        spectrumOfTridiagonal(Vector::Zero(count), Vector::LinSpaced(count - 1, 1, count - 1).cwiseSqrt(), true);
    NormalRule rule;
    for (int k = 0; k < count; ++k) {
        rule.nodes.push_back(spectrum.values[k]);
        rule.weights.push_back(squared(spectrum.vectors(0, k)));
    }
    return rule;
}

} // namespace

const NormalRule& NormalRule::coarse() {
    static const NormalRule rule = makeRule(7);
    return rule;
}

const NormalRule& NormalRule::fine() {
    static const NormalRule rule = makeRule(25);
    return rule;
}

Tilted QuadratureLikelihood::tilted(Datum observation, double mean, double variance) const {
    double mode = mean;
    Tilted peak = at(observation, mode);
    if (variance * std::max(peak.curvature, squared(peak.slope)) < 1e-9) {
        return peak;
    }
    for (int i = 0; i < 300; ++i) {
        const double step = (peak.slope - (mode - mean) / variance) / (peak.curvature + 1 / variance);
        mode += std::clamp(step, -2.0, 2.0);
        peak = at(observation, mode);
        if (!(squared(step) * (peak.curvature + 1 / variance) > 1e-6)) {
            break;
        }
    }
    const double sd = 1 / std::sqrt(peak.curvature + 1 / variance);
    const NormalRule& rule = sd < 0.25 ? NormalRule::coarse() : NormalRule::fine();
    const double top = peak.logValue - squared(mode - mean) / (2 * variance);
    // Weighted sums of 1, z, z^2, the slope, and curvature - slope^2.
    std::array<double, 5> sums{};
    for (std::size_t k = 0; k < rule.nodes.size(); ++k) {
        const double z = rule.nodes[k];
        const double t = mode + sd * z;
        const Tilted e = at(observation, t);
        const double w = rule.weights[k] * std::exp(e.logValue - squared(t - mean) / (2 * variance) - top + z * z / 2);
        sums[0] += w;
        sums[1] += w * z;
        sums[2] += w * z * z;
        sums[3] += w * e.slope;
        sums[4] += w * (e.curvature - squared(e.slope));
    }
    const double logValue = top + std::log(sums[0] * sd / std::sqrt(variance));
    // The derivatives follow from the moments of t, or from the likelihood's own. Each form cancels badly where
    // the other is good.
    if (sd * sd < 0.9 * variance) {
        const double shift = sums[1] / sums[0];
        const double spread = sd * sd * (sums[2] / sums[0] - shift * shift);
        return {logValue, (mode + sd * shift - mean) / variance, (1 - spread / variance) / variance};
    }
    const double slope = sums[3] / sums[0];
    return {logValue, slope, sums[4] / sums[0] + slope * slope};
}

} // namespace chs
