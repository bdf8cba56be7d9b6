#include "core/screen/oddities.h"

#include <algorithm>
#include <array>

namespace chs {

void dropRepeats(Observed& observed, Log& log) {
    using Key = std::array<double, 8>;
    ShapeReader shapes(observed.layer);
    const auto keyOf = [&](Index i) {
        const Shape& shape = shapes[i];
        const Box box = shape.bounds();
        return Key{
            observed.y[i], box.xMin,        box.yMin,           box.xMax,
            box.yMax,      shape.measure(), shape.centroid().x, observed.sizes.size() > 0 ? observed.sizes[i] : 1};
    };
    LongArray<std::pair<std::size_t, Index>> hashes;
    for (Index i = 0; i < countOf(shapes); ++i) {
        if (!std::isnan(observed.y[i])) {
            std::size_t hash = 0;
            std::ranges::for_each(keyOf(i),
                                  [&](double number) { hash = 1000003 * hash + std::hash<double>()(number); });
            hashes.emplace_back(hash, i);
        }
    }
    std::ranges::sort(hashes);
    Index dropped = 0;
    for (auto first = hashes.begin(), row = first; row != hashes.end(); ++row) {
        first = row->first == first->first ? first : row;
        if (std::any_of(first, row, [&](const auto& earlier) { return keyOf(earlier.second) == keyOf(row->second); })) {
            observed.y[row->second] = missing;
            ++dropped;
        }
    }
    if (dropped > 0) {
        log.note(tr("%1: %2 row(s) repeat both the place and the value of another, and count once.",
                    observed.layer.name, dropped));
    }
}

void warnOfWildValues(const Variable& variable, const Vector& scaled, Log& log) {
    // Widths of the bulk of the values. Of 100 normal values, that is about 10 SDs beyond it.
    constexpr double leastGap = 2.5;
    constexpr std::size_t fewest = 12;
    constexpr int mostNamed = 5;
    LongArray<double> sorted;
    std::ranges::copy_if(scaled, std::back_inserter(sorted), [](double value) { return std::isfinite(value); });
    if (variable.grid || variable.noise == Noise::Robust || sorted.size() < fewest) {
        return;
    }
    std::ranges::sort(sorted);
    const std::size_t tail = 1 + sorted.size() / 50;
    const double low = sorted[tail];
    const double high = sorted[sorted.size() - 1 - tail];
    std::string named;
    int count = 0;
    for (std::size_t i = 0; i < valuesOf(variable).size() && high > low; ++i) {
        const double value = scaled[static_cast<Index>(i)];
        if (std::max(value - high, low - value) > leastGap * (high - low) && count++ < mostNamed) {
            named += (named.empty() ? "" : ", ") +
                     tr("%1 in feature %2", valuesOf(variable)[i], ShapeReader(variable).id(i));
        }
    }
    if (count > 0) {
        log.warn(tr("%1 has %2 value(s) far from all its others: %3. If that is a mistake, correct it, or give the "
                    "option noise=robust to resist it.",
                    variable.name, count, named));
    }
}

} // namespace chs
