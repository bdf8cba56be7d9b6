// Covariances as sums of Gaussian Gaussian components. A Matern covariance is such a sum, and a Gaussian component's
// mean over a small area has a closed form if the area is taken for a Gaussian component too.
#pragma once

#include "core/geometry/supports.h"

namespace chs::series {

/// A point, or a square of this side, as a part of a target.
struct Blob {
    Point centre;
    double side = 0;
    double weight = 1;
};

/// Cuts a target into blobs no wider than about `side`, and a polygon or line into at least `least` along its length.
std::vector<Blob> blobsOf(const Supports& targets, Index i, double side, int least);

class GaussianMixture {
public:
    GaussianMixture() = default;
    /// For stations this far apart, over an area of this diagonal. On a `world`, distances are chords.
    GaussianMixture(double spacing, double diagonal, const Box& world);

    [[nodiscard]] Index count() const { return mSquaredWidths.size(); }
    /// The share of each Gaussian component in a Matern covariance.
    [[nodiscard]] Vector shares(double range, double smoothness) const;

    using Place = std::array<double, 3>;
    [[nodiscard]] Place placeOf(Point position) const;
    /// Writes each Gaussian component's covariance between two squares, whose sides have this sum of squares.
    void between(const Place& first, const Place& second, double squaredSides, double* out) const;

private:
    Vector mSquaredWidths;
    Box mWorld;
};

} // namespace chs::series
