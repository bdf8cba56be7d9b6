#include "core/choose/detail.h"

#include "core/data/nearest.h"
#include "core/math/bulk.h"

#include <algorithm>
#include <numbers>

namespace chs {

void addDetails(const Observed& observed, std::vector<Detail>& details, Workers& workers) {
    constexpr std::size_t neighbours = 8;
    const Supports supports = observed.supports();
    std::vector<Index> rows;
    std::vector<std::pair<double, double>> places;
    for (Index i = 0; i < supports.count(); ++i) {
        if (!std::isnan(observed.y[i])) {
            rows.push_back(i);
            places.emplace_back(supports.centre(i).x, supports.centre(i).y);
        }
    }
    std::ranges::sort(places);
    places.erase(std::unique(places.begin(), places.end()), places.end());
    if (places.size() <= neighbours) {
        return;
    }
    std::vector<NearestPoints::Entry> entries;
    entries.reserve(places.size());
    for (const auto& [x, y] : places) {
        entries.push_back({{x, y}, entries.size()});
    }
    const NearestPoints nearest(std::move(entries), workers.observer());
    const Vector spacings = tabulate(countOf(rows), workers, [&](Index k) {
        const Point centre = supports.centre(rows[k]);
        const auto [x, y] = places[nearest.find(centre, neighbours + 1).back()];
        return std::hypot(x - centre.x, y - centre.y) * std::sqrt(std::numbers::pi / neighbours);
    });
    Shape scratch;
    for (int k = 0; k < countOf(rows); ++k) {
        const Shape& shape = supports.shape(rows[k], scratch);
        const bool areal = shape.kind == Shape::Kind::Polygon;
        details.push_back({shape.bounds(),
                           areal ? std::max(std::sqrt(shape.measure()), spacings[k] / 3)
                                 : std::max(spacings[k], shape.kind == Shape::Kind::Lines ? shape.measure() : 0),
                           areal});
    }
}

} // namespace chs
