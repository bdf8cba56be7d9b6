// What the values of error-free sources show beyond the splines, so that predictions meet those values.
#pragma once

#include "core/geometry/box_index.h"
#include "core/predict/view.h"

namespace chs {

/// Both are empty if the model keeps no residuals.
struct Correction {
    Vector shift;   ///< Of each target's mean, on the link's scale
    Vector unknown; ///< The share of its variance that is left
};

class Residuals {
public:
    /// The view must outlive it.
    explicit Residuals(const View& view);

    [[nodiscard]] Correction of(const Supports& targets, bool withVariance, Workers& workers) const;
    /// On the rain that falls on each target. Empty if the model has none.
    [[nodiscard]] Vector factors(const Supports& targets, Workers& workers) const;

private:
    /// Of the fine variation at two points.
    [[nodiscard]] double correlation(Point a, Point b) const;
    /// Kriges the residuals of the points near one target.
    void addPoints(const Supports& targets, Index i, Correction& correction) const;

    const View& mView;
    const Surface* mCells = nullptr;
    const PointResiduals* mPoints = nullptr;
    BoxIndex mIndex;
    double mReach = 0;
    double mRange = 0;
};

} // namespace chs
