// Draws of the variation that is finer than the knots.
#pragma once

#include "core/predict/view.h"

namespace chs {

/// Haar wavelets on the cells, with each octave's share of the variance, so that the draw averages out over blocks as
/// the model says it should. A value depends on nothing but its place, so windows predicted apart agree.
class FineNoise {
public:
    FineNoise(const View& view, Point cell, std::uint64_t seed, Index draw);
    /// For the doubt of the predictors' detail. Each wavelet has the variance at its own middle, and so a mean of zero.
    FineNoise(const View& view, const DetailVariance& doubt, Point cell, std::uint64_t seed, Index draw);

    /// Standard normal; or with the doubt's variance.
    [[nodiscard]] double at(Point centre) const;

private:
    Point mOrigin;
    Point mCell;
    std::uint64_t mKey;
    const Surface* mVariances = nullptr;
    std::vector<double> mSds; ///< Of each of an octave's three wavelets
};

} // namespace chs
