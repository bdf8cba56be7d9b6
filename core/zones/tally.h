// Adds up the shares of one target, and turns them into its figures.
#pragma once

#include "core/zones/allocation.h"

namespace chs::zones {

struct ShareOf {
    const Allocation* zone = nullptr;
    int share = 0;
};

/// A sum that is partly certain, and whose rest may have bounds.
struct Uncertain {
    [[nodiscard]] double mean() const { return certain + rest; }
    /// Adds to the variance, as far as the bounds allow.
    void widen(double more);
    /// `score` is a standard normal quantile.
    [[nodiscard]] double quantile(double score) const;
    [[nodiscard]] double exceeds(double threshold) const;

    /// Identity: no bounds. Log: the rest is not negative. Probit: nor above `most`.
    Link link = Link::Identity;
    double certain = 0;
    double rest = 0;
    double variance = 0;
    double most = infinity;
};

/// In standard units.
struct Tally {
    Tally(const Surroundings& surroundings, Link link, std::span<const ShareOf> shares);

    double area = 0;
    double weight = 0;
    Uncertain amount;
    double restWeight = 0; ///< That of the amount's rest
    /// What counting adds to the variance of the amount.
    double sampling = 0;
    bool published = false;
};

} // namespace chs::zones
