// Draws of the variation that is finer than the knots.
#pragma once

#include "core/predict/view.h"

namespace chs {

/// Haar wavelets on the cells, with each octave's share of the variance, so that the draw averages out over blocks as
/// the model says it should. A value depends on nothing but its place, so windows predicted apart agree.
class FineNoise {
public:
    FineNoise(const View& view, Point cell, std::uint64_t seed, Index draw);

    /// Standard normal.
    [[nodiscard]] double at(Point centre) const;

private:
    Point mOrigin;
    Point mCell;
    std::uint64_t mKey;
    std::vector<double> mSds; ///< Of each of an octave's three wavelets
};

} // namespace chs
