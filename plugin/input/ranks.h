// Ranks, for tests of the data that neither skew nor a wild value should decide.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

namespace chs::plugin {

/// From 0 to 1. Equal values share one, and NaN stays.
inline std::vector<double> ranksOf(std::vector<double> values) {
    std::vector<double> sorted = values;
    std::erase_if(sorted, [](double value) { return std::isnan(value); });
    std::ranges::sort(sorted);
    for (double& value : values) {
        if (!std::isnan(value)) {
            const auto [first, last] = std::equal_range(sorted.begin(), sorted.end(), value);
            value = ((first - sorted.begin()) + (last - sorted.begin())) / (2.0 * std::ssize(sorted));
        }
    }
    return values;
}

} // namespace chs::plugin
