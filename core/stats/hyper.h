// One element of theta.
#pragma once

#include "core/math/types.h"

#include <cmath>
#include <string>

namespace chs {

/// A hyperparameter, on a scale where its own prior is normal.
struct Hyper {
    double mean = 0;
    double sd = 1;
    double start = 0; ///< Where a search starts; after a fit, where it ended
    /// For the log of an SD: the prior is multiplied by a half-normal density of the SD, with this scale.
    double ceiling = infinity;
    /// Unique within a model, such as "field.range" or "response[2].noise".
    std::string name = {};
    /// True if it is known well enough to stay at `start` while the others are searched for.
    bool held = false;

    [[nodiscard]] Hyper named(std::string as) const {
        Hyper copy = *this;
        copy.name = std::move(as);
        return copy;
    }

    /// Up to a constant.
    [[nodiscard]] double logDensity(double value) const { return -(squared((value - mean) / sd) + excess(value)) / 2; }
    [[nodiscard]] double slope(double value) const { return -(value - mean) / (sd * sd) - excess(value); }
    [[nodiscard]] double curvature(double value) const { return 1 / (sd * sd) + 2 * excess(value); }

private:
    [[nodiscard]] double excess(double value) const {
        return ceiling < infinity ? squared(std::exp(value) / ceiling) : 0;
    }
};

} // namespace chs
