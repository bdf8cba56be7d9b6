// How an observation y depends on t, its support's value on the link scale with the source's normal noise added.
#pragma once

#include "core/api/problem.h"
#include "core/model/family/link.h"

#include <array>

namespace chs {

struct Datum {
    double y = 0;
    double size = 1; ///< Exposure or number of trials
};

/// log Z(mean) = log of the integral of p(y | t) N(t | mean, variance), with its derivatives.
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
    [[nodiscard]] virtual Tilted tilted(Datum observation, double mean, double variance) const = 0;
    /// The same for many, which a family may do faster than one by one.
    virtual void fill(TiltedBatch& batch) const;
};

/// Null for Continuous, whose observations are t itself.
const Likelihood* likelihoodOf(Family family);
Link linkOf(Family family);

const Likelihood& presenceLikelihood();
const Likelihood& countLikelihood();
const Likelihood& trialsLikelihood();
const Likelihood& censoredLikelihood();

} // namespace chs
