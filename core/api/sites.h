// Where to take the next samples.
#pragma once

#include "core/api/predict.h"

namespace chs {

struct SiteOptions {
    int count = 10;
    /// With one, the sites are to settle which side of it each place is on. Presence has its own.
    std::optional<double> threshold;
    std::uint64_t seed = 1;
    int threads = 0;
};

struct Site {
    Point place;
    /// Of the cell about it, before any new sample. The probability is NaN if there is none.
    double mean = 0;
    double sd = 0;
    double probability = 0;
    /// The share of the area's variance, weighted as for the choice, that this site and those before it would remove.
    double gain = 0;
};

/// The best come first. They are centres of the cells that are `wanted`, which also stand for the area that matters,
/// and should number a few thousand at most. There are fewer if no doubt is left. Throws InputError or Cancelled.
std::vector<Site> proposeSites(const Model& model, const Grid& cells, const std::vector<bool>& wanted,
                               const SiteOptions& options, Observer& observer);

} // namespace chs
