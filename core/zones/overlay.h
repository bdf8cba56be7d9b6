// Cuts a polygon, exactly, by other polygons and by level and upright lines.
#pragma once

#include "core/api/geometry.h"
#include "core/math/types.h"
#include "core/math/workers.h"

namespace chs::zones {

/// Some weight about a centre.
struct Blob {
    Point centre;
    double spread = 0; ///< The mean squared distance from the centre
    double weight = 0;

    void add(const Blob& other);
    [[nodiscard]] Blob weighing(double other) const { return {centre, spread, other}; }
};

/// Of a polygon, with its area as the weight.
Blob blobOf(const Shape& polygon);

/// The positions of the upright (x) and level (y) lines, in any order.
struct Lines {
    std::vector<double> x;
    std::vector<double> y;
};

struct Overlay {
    /// No line crosses it, and the same polygons cover all of it.
    struct Part {
        int region = 0;
        Blob blob;
    };

    /// The positions, ascending, of the polygons that cover each region.
    std::vector<std::vector<int>> regions;
    std::vector<Part> parts;
};

/// The other polygons may overlap, share edges and repeat each other.
Overlay overlay(const Shape& subject, const std::vector<const Shape*>& others, Lines lines, const Workers& workers);

} // namespace chs::zones
