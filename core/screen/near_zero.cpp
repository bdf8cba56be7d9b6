#include "core/screen/near_zero.h"

#include "core/base/sample_rows.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace chs {

// A normal sample of n reaches about sqrt(2 log n) SDs, here those of its upper half. The margin beyond that and the
// share of the median are judged.
bool hasNearZero(std::span<const double> values) {
    constexpr double margin = 1.5;
    constexpr double leastShare = 0.05;
    constexpr Index enoughForQuantiles = 20000;
    double least = infinity;
    double count = 0;
    for (const double value : values) {
        least = value > 0 ? std::min(least, value) : least;
        count += value > 0 ? 1 : 0;
    }
    if (count < 5) {
        return false;
    }
    std::vector<double> sample;
    for (const Index i : sampleRows(std::ssize(values), enoughForQuantiles, [&](Index k) { return values[k] > 0; })) {
        sample.push_back(values[i]);
    }
    std::ranges::sort(sample);
    // Where most values are traces, the median is one. A lognormal does this only with an SD of over 4.
    constexpr double floorShare = 1e-6;
    if (sample[sample.size() / 10] < floorShare * std::reduce(sample.begin(), sample.end()) / countOf(sample)) {
        return true;
    }
    const double median = sample[sample.size() / 2];
    const double sd = std::log(sample[sample.size() * 84 / 100] / median);
    return least < leastShare * median && std::log(median / least) > (std::sqrt(2 * std::log(count)) + margin) * sd;
}

} // namespace chs
