// Checks of the map itself, beside the data that it came from. Each that fails is also logged as a warning.
#pragma once

#include "core/infer/optimum.h"

namespace chs {

inline constexpr Index mostChecked = 2000;

/// By how much a map misses the values of a source, in SDs of those values. Missing if they do not vary.
struct Miss {
    double pattern = missing;
    double level = missing;

    [[nodiscard]] double whole() const { return std::hypot(pattern, level); }
};

/// From the map's averages over a sample of about `most` supports.
Miss missOfAverages(const Model& model, const Observed& observed, Index most, int threads, const Observer& observer);

/// Whether it averages back to its sources; and whether values that are left out are
/// predicted better than by their neighbours alone.
std::vector<Check> checkMap(const Model& model, const Dataset& dataset, const std::vector<double>& leftOut, int threads,
                            Log& log);

} // namespace chs
