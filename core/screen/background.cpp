#include "core/api/background.h"

#include "core/api/errors.h"
#include "core/api/text.h"
#include "core/geometry/surface.h"

#include <algorithm>

namespace chs {

void addBackground(Problem& problem, Observer& observer) {
    // As many as the records keeps an average place near a half, and a thousand describe any area well enough.
    constexpr double fewestPlaces = 1000;
    Response& records = problem.responses.front();
    const std::span<const double> values = valuesOf(records);
    if (records.family != Family::Presence || std::ranges::count(values, 0.0) > 0) {
        return;
    }
    if (records.grid) {
        throw InputError(
            tr("%1 has no cell of absence. Check which classes count as present, and its nodata value.", records.name));
    }
    holdInMemory(records);
    const auto present = static_cast<double>(std::ranges::count(records.values, 1.0));
    const Grid places = gridOver(problem.outputExtent.empty() ? boundsOf(records) : problem.outputExtent, 1e-6,
                                 std::max(present, fewestPlaces));
    const std::size_t before = records.shapes.size();
    for (Index i = 0; i < static_cast<Index>(places.cellCount()); ++i) {
        const Point place = Supports(places).centre(i);
        const auto known = [&](const Predictor& predictor) {
            const std::optional<std::size_t> cell = predictor.grid ? predictor.grid->cellAt(place) : std::nullopt;
            return !predictor.grid || (cell && !std::isnan(valuesOf(predictor)[*cell]));
        };
        if (std::ranges::all_of(problem.predictors, known)) {
            records.shapes.push_back(Shape::point(place));
        }
    }
    records.values.resize(records.shapes.size(), 0);
    records.ids.resize(records.ids.empty() ? 0 : records.shapes.size(), -1);
    observer.warning(
        tr("%1 has no absences, so its places are compared with %2 others that are spread over the map. The "
           "maps then rank places, and are no true chance of presence. Places that were searched more "
           "often look more suitable.",
           records.name, records.shapes.size() - before));
}

} // namespace chs
