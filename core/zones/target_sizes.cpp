#include "core/zones/target_sizes.h"

#include "core/api/errors.h"
#include "core/api/text.h"
#include "core/data/screening.h"
#include "core/geometry/sample_points.h"
#include "core/rules/zones.h"
#include "core/zones/geography.h"

namespace chs::zones {

std::optional<Predictor> targetSizes(const Transfer& problem, const Observer& observer) {
    constexpr std::size_t mostSampledZones = 500;
    const auto areaOf = [](const Shape& shape) { return shape.kind == Shape::Kind::Polygon ? shape.measure() : 0; };
    if (problem.exposure || std::ranges::count(problem.fields, Aggregation::Total, &TransferField::aggregation) == 0) {
        return std::nullopt;
    }
    const PolygonIndex index(problem.targets);
    // At places that lie in exactly one target.
    std::vector<double> logs;
    double places = 0;
    for (std::size_t z = 0; z < problem.zones.size(); z += problem.zones.size() / mostSampledZones + 1) {
        if (observer.cancelled()) {
            throw Cancelled();
        }
        const double zoneArea = areaOf(problem.zones[z]);
        for (const Point place : zoneArea > 0 ? samplePoints(problem.zones[z], 4) : std::vector<Point>()) {
            std::vector<Index> over = index.around({place.x, place.y, place.x, place.y});
            std::erase_if(over, [&](Index k) { return !(areaOf(index[k]) > 0 && contains(index[k], place)); });
            ++places;
            if (over.size() == 1) {
                logs.push_back(std::log(areaOf(index[over.front()])));
            }
        }
    }
    if (countOf(logs) < rules::leastDivided * places ||
        !(Summary(Vector::Map(logs.data(), countOf(logs))).sd > rules::leastSizeSpread)) {
        return std::nullopt;
    }
    Predictor sizes;
    sizes.name = tr("The size of the targets");
    Box all;
    std::ranges::for_each(problem.zones, [&](const Shape& zone) { all.include(zone.bounds()); });
    for (const Shape& target : problem.targets) {
        if (areaOf(target) > 0 && target.bounds().intersects(all)) {
            sizes.shapes.push_back(target);
            // Below zero, so that it is not taken for a skewed amount.
            sizes.values.push_back(std::log(areaOf(target)) - 100);
        }
    }
    const bool finer = countOf(sizes.shapes) >= rules::leastTargetsEach * countOf(problem.zones);
    return finer ? std::optional(std::move(sizes)) : std::nullopt;
}

} // namespace chs::zones
