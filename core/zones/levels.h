// What each published figure says of the field, whether it is exact, counted, zero, censored or has an error.
#pragma once

#include "core/zones/zone_model.h"

namespace chs::zones {

/// On the link's scale.
struct Belief {
    double mean = 0;
    double variance = 0;
};

/// The figures must outlive it.
class Levels {
public:
    /// `sizes` are the weights of some zones, and NaN for the others. They set the units.
    Levels(const Figures& figures, const Vector& sizes);

    [[nodiscard]] Units units() const { return mUnits; }
    /// The normal observation that stands for a zone's figure, given what else is believed of the zone.
    [[nodiscard]] Belief observe(Index zone, double size, Belief prior) const;
    /// True if the figure is the zone's true value.
    [[nodiscard]] bool isExact(Index zone) const;
    /// Sets the zone's rate and doubt. `prior` is what its neighbours say, and is not needed if it is exact.
    void settle(Index zone, Belief prior, ZoneState& state) const;

private:
    [[nodiscard]] double rateOf(double value, double size) const;
    [[nodiscard]] double rateSd(Index zone, double size) const;
    [[nodiscard]] Datum countOf(Index zone, double size) const;

    const Figures& mFigures;
    Link mLink;
    Units mUnits;
    /// A figure on a bound of the link is only known to lie within this of it.
    double mMargin = 0;
};

/// The mean and the variance of h(t).
Belief naturalMoments(Link link, Belief belief);

} // namespace chs::zones
