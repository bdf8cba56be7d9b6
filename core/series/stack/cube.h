// What the other dates of a stack say of one date.
//
// Each value is a static pattern plus its date's departure, and departures are smooth. Filling the gaps of the
// departures and averaging the filled dates, in turn, gives a pattern that has no seams at the edges of clouds.
#pragma once

#include "core/series/estimator.h"

namespace chs::series {

class Cube {
public:
    /// Of the reference source. The data must outlive it.
    Cube(const SeriesData& data, Workers& workers);

    /// The mean of the other dates, and the dates before and after, on the link's scale. None holds the date itself.
    [[nodiscard]] std::vector<Predictor> guidesFor(int step) const;
    static std::array<std::string, 3> guideNames();

    /// For a date with too few values: the value and its SD on each support that ever has one, from the dates around
    /// it. Empty if there are not two of those.
    [[nodiscard]] std::pair<Vector, Vector> between(int step) const;

    /// The exposure or number of trials behind all the values of a date.
    [[nodiscard]] double exposureAt(int step) const;

    /// The correlation of the finest detail between dates is static + (1 - static) step^(their distance in steps).
    struct Persistence {
        double staticPart = 0;
        double step = 0;
    };
    [[nodiscard]] Persistence persistence() const;

private:
    using Layer = Eigen::ArrayXf;

    [[nodiscard]] Layer read(int step) const;
    [[nodiscard]] Layer filled(const Layer& values) const;
    /// A usable date with its gaps filled.
    [[nodiscard]] Layer completed(int step) const;
    [[nodiscard]] Layer patternWithout(int step) const;
    /// The usable dates next to one, with their weights in a straight line.
    [[nodiscard]] Shares around(int step) const;
    [[nodiscard]] Layer departureAround(int step) const;
    [[nodiscard]] Predictor guide(const std::string& name, const Layer& values, double dates) const;

    const SeriesData& mData;
    Workers& mWorkers;
    Scale mScale;
    /// What a value is divided by where it does not bring its own size.
    Vector mSizes;
    /// Taken off every value, since layers are in single precision.
    double mCentre = 0;
    /// The dates that have enough values.
    std::vector<int> mUsable;
    /// The pattern with whose help gaps are filled, and the mean of the filled dates.
    Layer mGuess;
    Layer mPattern;
    /// The number of usable dates that have a value on each support.
    Layer mCounts;
    bool mGaps = false;
    Eigen::Array<bool, Eigen::Dynamic, 1> mSeen;
};

} // namespace chs::series
