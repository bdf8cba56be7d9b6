// The variation of a field that its splines are too coarse to carry.
#pragma once

#include "core/math/types.h"

namespace chs {

/// A radial spectrum in bands of frequency. It is treated as independent between supports.
struct FineVariation {
    static constexpr int bands = 56;
    /// From this side on, in knot spacings, the splines can give a support any mean, so nothing is left over.
    static constexpr double resolvedSide = 2;

    /// Centre of a band, in radians for each knot spacing.
    static double frequency(int band);
    /// Width of a band in log frequency.
    static constexpr double bandWidth = 0.15;
    /// The share of each band's variance that is left in the mean over a square; `side` is in knot spacings.
    /// The shares fade out between one and two times `wholeSide`.
    static Vector window(double side, double wholeSide = 1);

    Vector variances = Vector::Zero(bands);
    /// As FieldScales::wholeSide in a prediction. A fit, whose splines can meet its supports, leaves it at 1.
    double wholeSide = 1;

    [[nodiscard]] double variance(double side) const { return window(side, wholeSide).dot(variances); }
};

/// The variance for many supports, interpolated between a few sizes.
class FineTable {
public:
    FineTable() = default;
    /// One side for each support, or one for all; in knot spacings.
    explicit FineTable(const Vector& sides, double wholeSide = 1);

    [[nodiscard]] bool uniform() const { return mPositions.size() == 0; }
    [[nodiscard]] Vector tabulate(const FineVariation& fine) const { return mWindows * fine.variances; }
    [[nodiscard]] double at(const Vector& table, Index support) const {
        if (uniform()) {
            return table[0];
        }
        const auto below = static_cast<Index>(mPositions[support]);
        return table[below] + (mPositions[support] - static_cast<double>(below)) * (table[below + 1] - table[below]);
    }

private:
    Matrix mWindows = Matrix::Zero(1, FineVariation::bands);
    Vector mPositions;
};

} // namespace chs
