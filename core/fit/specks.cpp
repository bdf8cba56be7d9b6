// An enclave or a sliver among ordinary zones is too small for the splines to meet, and an odd value in it would be
// taken for roughness or noise everywhere. It says little of the land around it, so it is left out of the fit and put
// back after.
#include "core/api/predict.h"
#include "core/fit/fit.h"
#include "core/model/adjustments.h"
#include "core/rules/splines.h"

namespace chs {

std::vector<Index> specksOf(const Observed& zones) {
    const Supports supports = zones.supports();
    const double most = squared(zones.footprint.resolution / rules::knotsPerSupport);
    std::vector<Index> rows;
    for (Index i = 0; i < supports.count(); ++i) {
        if (!std::isnan(zones.y[i]) && supports.measure(i) < most) {
            rows.push_back(i);
        }
    }
    // So many show the detail between them, and get tiles if they lie together.
    return countOf(rows) < rules::leastForTile ? rows : std::vector<Index>();
}

void keepSpecks(const Model& model, const Observed& zones, const std::vector<Index>& rows, ModelData& data, int threads,
                const Observer& observer) {
    Variable specks;
    Shape scratch;
    std::ranges::for_each(rows, [&](Index i) { specks.shapes.push_back(zones.supports().shape(i, scratch)); });
    OnlyCancel quiet(observer);
    const Prediction map = predictShapes(model, specks.shapes, {}, {.uncertainty = false, .threads = threads}, quiet);
    const FamilyModel& family = familyOf(zones.family);
    const Units units = data.spec.reference().units;
    for (std::size_t k = 0; k < rows.size(); ++k) {
        const double miss = naturalValue(zones, rows[k]) - map.mean[k];
        specks.values.push_back(
            std::isnan(miss) ? 0 : miss / (family.fromNatural(1, units) - family.fromNatural(0, units)));
    }
    Adjustments& adjustments = ownAdjustments(data);
    adjustments.specks = std::move(specks);
}

} // namespace chs
