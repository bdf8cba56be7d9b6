// How an observation y depends on t, its support's value on the link scale with the source's normal noise added.
#pragma once

#include "core/api/problem.h"
#include "core/likelihood/link.h"

namespace chs {

struct Observation {
    double y = 0;
    double size = 1; ///< Exposure or number of trials
};

/// log Z(mean) = log of the integral of p(y | t) N(t | mean, variance), with its derivatives.
struct Evidence {
    double logValue = 0;
    double slope = 0;
    double curvature = 0; ///< Minus the second derivative
};

/// A likelihood that is not normal. A new family is a subclass, and a case in likelihoodOf().
class Likelihood {
public:
    Likelihood() = default;
    Likelihood(const Likelihood&) = delete;
    Likelihood& operator=(const Likelihood&) = delete;
    Likelihood(Likelihood&&) = delete;
    Likelihood& operator=(Likelihood&&) = delete;
    virtual ~Likelihood() = default;

    /// Up to a constant that depends on the observation alone.
    [[nodiscard]] virtual Evidence evidence(Observation observation, double mean, double variance) const = 0;
};

/// Null for Continuous, whose observations are t itself.
const Likelihood* likelihoodOf(Family family);
Link linkOf(Family family);

const Likelihood& presenceLikelihood();
const Likelihood& countLikelihood();
const Likelihood& trialsLikelihood();
const Likelihood& censoredLikelihood();

} // namespace chs
