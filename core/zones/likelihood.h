// The likelihood of the zones' shifts, each given a few earlier neighbours (Vecchia 1988), with the trend's effects
// integrated out. A sample of its factors is enough for a handful of hyperparameters.
#pragma once

#include "core/stats/hyper.h"
#include "core/zones/zone_model.h"

namespace chs::zones {

/// Which zones are conditioned on which.
struct Ordering {
    /// `centres` has NaN for zones without a figure.
    Ordering(const std::vector<Point>& centres, int mostFactors, const Observer& observer);

    std::vector<Index> members; ///< The zones that take part
    /// Positions among the members. The last of each is conditioned on the rest.
    std::vector<std::vector<int>> factors;
};

/// The hyperparameters, on the scales on which their priors are normal.
enum Theta : int { Amplitude, Roughness, Reach, DepartureSd, UnitSd, SlopeSd, ClassSd, ThetaCount };

/// Its arguments must outlive it.
class ZoneLikelihood {
public:
    /// Rows that make the shifts white.
    struct Whitening {
        std::vector<Vector> rows; ///< For each factor
        double logDeterminant = 0;
    };
    /// Of the effects, about the present ones.
    struct Regression {
        Matrix precision;
        Vector side;
        double squares = 0;
    };

    /// `states` are the members'. `side` is the length at which the amplitude is defined.
    ZoneLikelihood(const Ordering& ordering, const std::vector<ZoneState>& states, const Trend& trend,
                   const Octaves& octaves, double side);

    /// Call it whenever the outlines have changed.
    void measure(Workers& workers);

    [[nodiscard]] Variation variation(const Vector& theta) const;
    [[nodiscard]] Vector effectPrecisions(const Vector& theta) const;
    [[nodiscard]] Whitening whiten(const Variation& variation) const;
    /// As if the shifts were independent, with this variance beside their noise.
    [[nodiscard]] Whitening whiten(double variance) const;
    [[nodiscard]] Regression regress(const Whitening& whitening, const Vector& precisions) const;
    /// Up to a constant.
    [[nodiscard]] double logValue(const Vector& theta) const;

private:
    const Ordering& mOrdering;
    const std::vector<ZoneState>& mStates;
    const Trend& mTrend;
    const Octaves& mOctaves;
    double mSide;
    std::vector<std::pair<int, int>> mPairs;
    std::vector<std::vector<int>> mPairsOf; ///< For each factor, its lower triangle by columns
    Matrix mBetween;                        ///< octaves x pairs
};

struct ThetaMode {
    Vector theta;
    Vector sds;
    bool converged = false;
};

/// Newton's method on differences. Those of `priors` that are held stay at their start.
ThetaMode findMode(const ZoneLikelihood& likelihood, const std::vector<Hyper>& priors, Workers& workers);

} // namespace chs::zones
