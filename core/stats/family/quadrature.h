// Expectations under a normal distribution.
#pragma once

#include "core/stats/family/likelihood.h"

#include <vector>

namespace chs {

/// Gauss-Hermite: E f(z) for standard normal z is about the sum of weight * f(node).
struct NormalRule {
    std::vector<double> nodes;
    std::vector<double> weights;

    static const NormalRule& coarse();
    static const NormalRule& fine();
};

/// A log-concave likelihood with no closed form for its tilted moments, which are found by quadrature around the mode.
class QuadratureLikelihood : public Likelihood {
public:
    [[nodiscard]] Tilted tilted(Datum observation, double mean, double variance) const final;

protected:
    /// log p(y | t) and its derivatives in t.
    [[nodiscard]] virtual Tilted at(Datum observation, double t) const = 0;
};

} // namespace chs
