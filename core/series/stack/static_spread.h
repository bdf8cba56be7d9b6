// Where the field is rough at every date, as along a coast or a front. Under a cloud, only the other dates can tell.
#pragma once

#include "core/series/stack/date_estimates.h"

namespace chs::series {

class StaticSpread {
public:
    /// Empty unless the residuals of some dates predict the size of those of the others.
    static std::optional<StaticSpread> of(const DateEstimates& estimates);

    /// Factors on the variance, to which that date has added nothing.
    [[nodiscard]] Surface without(int step) const;

private:
    struct Sums {
        Eigen::ArrayXXd squares;
        Eigen::ArrayXXd counts;
    };

    [[nodiscard]] Sums smoothed(const Sums& sums) const;
    [[nodiscard]] Eigen::ArrayXXd factors(const Sums& all, const Sums& own) const;
    /// Sets the width and the shrinkage, and returns their gain in the log density of the residuals.
    double tune();

    std::optional<Grid> mGrid;
    std::map<int, Sums> mDates;
    Sums mAll;
    double mWidth = 1;     ///< Of the blur, in bins
    double mShrinkage = 1; ///< Towards an even spread, in residuals
};

} // namespace chs::series
