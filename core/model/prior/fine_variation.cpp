#include "core/model/prior/fine_variation.h"

#include <algorithm>
#include <cmath>

namespace chs {

double FineVariation::frequency(int band) {
    return 0.4 * std::exp(bandWidth * band);
}

Vector FineVariation::window(double side, double wholeSide) {
    const double t = std::clamp(side / wholeSide - 1, 0.0, resolvedSide - 1) / (resolvedSide - 1);
    const double taper = 1 - t * t * (3 - 2 * t);
    Vector shares(bands);
    for (int band = 0; band < bands; ++band) {
        // A square's transform, squared and averaged over directions: Gaussian at first, then Porod's 8 / u^3.
        const double u = frequency(band) * side;
        shares[band] = taper * (std::exp(-u * u / 12 - u * u * u * u / 1500) + 8 * u * u * u / (std::pow(u, 6) + 1e5));
    }
    return shares;
}

FineTable::FineTable(const Vector& sides, double wholeSide) {
    constexpr int sizes = 49;
    const double resolvedSide = wholeSide * FineVariation::resolvedSide;
    if (sides.size() == 0) {
        return;
    }
    if (std::min(sides.maxCoeff(), resolvedSide) <= std::min(sides.minCoeff(), resolvedSide) * (1 + 1e-9)) {
        mWindows = FineVariation::window(sides[0], wholeSide).transpose();
        return;
    }
    // The sizes are evenly spaced in the cube root, which crowds them where the variance changes fastest.
    mWindows.resize(sizes + 1, FineVariation::bands);
    for (int k = 0; k <= sizes; ++k) {
        mWindows.row(k) = FineVariation::window(resolvedSide * std::pow(k / (sizes - 1.0), 3), wholeSide);
    }
    mPositions = sides.unaryExpr([&](double side) { return std::cbrt(std::min(side / resolvedSide, 1.0)); });
    mPositions *= sizes - 1;
}

} // namespace chs
