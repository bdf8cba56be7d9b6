#include "core/choose/detail.h"

#include "core/geometry/nearest.h"

#include <algorithm>
#include <numbers>

namespace chs {

void addDetails(const Observed& observed, LongArray<Detail>& details, Workers& workers) {
    constexpr std::size_t neighbours = 8;
    const Supports supports = observed.supports();
    LongArray<Index> rows;
    LongArray<std::pair<double, double>> places;
    for (Index i = 0; i < supports.count(); ++i) {
        if (!std::isnan(observed.y[i])) {
            rows.push_back(i);
            const Point centre = supports.centre(i);
            places.emplace_back(centre.x, centre.y);
        }
    }
    std::ranges::sort(places);
    places.erase(std::unique(places.begin(), places.end()), places.end());
    if (places.size() <= neighbours) {
        return;
    }
    LongArray<NearestPoints::Entry> entries;
    entries.reserve(places.size());
    for (const auto& [x, y] : places) {
        entries.push_back({{x, y}, entries.size()});
    }
    const NearestPoints nearest(std::move(entries), workers.observer());
    const std::size_t first = details.size();
    details.resize(first + rows.size());
    workers.forRanges(countOf(rows), cheapGrain, [&](Index begin, Index end) {
        Shape scratch;
        for (Index k = begin; k < end; ++k) {
            const Point centre = supports.centre(rows[k]);
            const auto [x, y] = places[nearest.find(centre, neighbours + 1).back()];
            const double spacing = std::hypot(x - centre.x, y - centre.y) * std::sqrt(std::numbers::pi / neighbours);
            const Shape& shape = supports.shape(rows[k], scratch);
            const bool areal = shape.kind == Shape::Kind::Polygon;
            details[first + k] = {shape.bounds(),
                                  areal ? std::max(std::sqrt(shape.measure()), spacing / 3)
                                        : std::max(spacing, shape.kind == Shape::Kind::Lines ? shape.measure() : 0),
                                  areal};
        }
    });
}

} // namespace chs
