// A quick regression of coarse values on fine rasters, before any field is fitted. Each value is taken less the mean of
// its neighbours, which removes most of the field, as generalised least squares would.
#pragma once

#include "core/data/dataset.h"

#include <array>

namespace chs {

/// The rasters, in standard units and on one grid.
struct Bands {
    Grid grid;
    std::vector<const LongArray<float>*> values;
    /// For each: false if it is to act through a straight line only.
    std::vector<bool> flexible;
};

class Pilot {
public:
    /// The kinds of column. Lines are always used, and each of the others only if it predicts left-out values better.
    enum Group : int { Lines, Bends, Products, Drifts, Groups };

    /// `values` are the response's, on the link's scale. The bands must outlive it.
    Pilot(const Bands& bands, const Observed& response, const Vector& values, bool flexible, Workers& workers);

    /// The share of the contrasts' variance that straight lines leave.
    [[nodiscard]] double unexplained() const { return mUnexplained; }
    /// The mean square of what they leave of the finest detail between supports, over that of what they explain.
    [[nodiscard]] double finestError() const { return mFinestError; }
    [[nodiscard]] bool uses(Group group) const { return mUsed[group]; }
    /// The standard error of the weight of extras(), whose estimate is 1.
    [[nodiscard]] double extrasError() const { return mExtrasError; }

    /// For each cell: the straight lines' fit; and what the other groups change about it. A gap counts as average.
    [[nodiscard]] LongArray<float> lines(Workers& workers) const { return over(mLines, workers); }
    [[nodiscard]] LongArray<float> extras(Workers& workers) const { return over(mExtras, workers); }

private:
    void columnsAt(Index cell, Vector& columns, Vector& scratch) const;
    [[nodiscard]] LongArray<float> over(const Vector& weights, Workers& workers) const;

    const Bands& mBands;
    std::vector<Group> mGroups; ///< Of each column
    std::array<bool, Groups> mUsed{true};
    Vector mLines;
    Vector mExtras;
    double mUnexplained = 1;
    double mFinestError = 1;
    double mExtrasError = 0;
};

} // namespace chs
