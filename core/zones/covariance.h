// The covariance of what the trend leaves, as a sum of three parts:
//
//   W  a stationary field
//   D  each zone's own departure: a level, and about it a field of mean zero whose lengths scale with the zone
//   U  one independent departure for each unit, where finer polygons are known
//
// W and D are sums of Gaussian covariances whose lengths double. Between two blobs each term is
// exp(-(d^2 + s1 + s2) / (2 l^2)), with s from their spreads. That stays positive definite for any blobs.
#pragma once

#include "core/zones/overlay.h"

#include <cstdint>
#include <span>

namespace chs::zones {

/// The weights add up to 1.
using Blobs = std::span<const Blob>;

/// Where a zone's weight lies, as the covariance sees it.
struct Outline {
    std::vector<Blob> blobs;
    double spread = 0;        ///< Of all the blobs together
    double concentration = 0; ///< The sum of the units' squared shares
};

/// Lengths that double from the finest, and a table of their Gaussians.
class Octaves {
public:
    static constexpr int most = 40;

    Octaves(double finest, int count);

    [[nodiscard]] int count() const { return static_cast<int>(mTable.rows()); }
    [[nodiscard]] double length(int octave) const { return std::ldexp(mFinest, octave); }
    /// Of two outlines' means, for each octave at a variance of 1.
    [[nodiscard]] Vector between(Blobs a, Blobs b) const;

private:
    friend class Kernel;
    double mFinest;
    Matrix mTable; ///< octaves x steps
};

/// The sum over the octaves, with these variances.
class Kernel {
public:
    Kernel(const Octaves& octaves, Vector variances);

    /// `unit` is the square of the length in which the octaves are counted.
    [[nodiscard]] double between(Blobs a, Blobs b, double unit = 1) const;
    /// A draw of the field's mean over a blob. It depends on nothing but the key and the place.
    [[nodiscard]] double draw(const Blob& blob, std::uint64_t key, double unit = 1) const;

private:
    double mFinest;
    Vector mVariances;
    Vector mTable;
};

/// D's field beside a level of variance 1, in the unit of a zone's spread and before its mean is taken out.
const Kernel& departureKernel();

/// Of mean 0 and variance 1, close to normal, and fixed by its arguments.
double noiseAt(std::uint64_t key, std::uint64_t place);

/// On the link's scale, in standard units.
struct Variation {
    double finest = 1; ///< The length of the first octave of W
    Vector field;      ///< The variance of each octave of W
    double departure = 0;
    double unit = 0;

    /// What D and U add to a zone's mean, and a trace that keeps systems regular.
    [[nodiscard]] double ownVariance(const Outline& zone) const;
};

} // namespace chs::zones
