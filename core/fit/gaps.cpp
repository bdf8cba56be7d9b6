// A raster's many cells fix the spectrum so firmly that the model has no doubt about it. Yet the variance deep in a gap
// is that of long waves, of which the data hold only a few.
#include "core/data/depths.h"
#include "core/fit/fit.h"
#include "core/model/adjustments.h"
#include "core/rules/splines.h"

namespace chs {

void adjustForGaps(const Dataset& dataset, ModelData& data) {
    constexpr double mostCells = 40000;
    constexpr double depthsAcross = 200;
    const Observed& raster = dataset.responses.front();
    if (dataset.responses.size() > 1 || !raster.layer.grid || !familyOf(raster.family).linear() ||
        raster.footprint.count == raster.y.size()) {
        return;
    }
    const Box& domain = data.info.domain;
    const double cell = raster.footprint.resolution;
    const double unit = std::max(cell / 3, std::max(domain.width(), domain.height()) / depthsAcross);
    const Depths depths(dataset, domain, unit);
    // Waves up to about this many cells long are measured, however few cells there are.
    constexpr double measuredCells = 10;
    const double deep =
        cell * std::max(rules::deepShare * std::sqrt(static_cast<double>(raster.footprint.count)), measuredCells);
    const auto factorAt = [&](double depth) { return 1 + std::min(squared(unit * depth / deep), 1.0); };
    if (factorAt(depths.greatest()) < 1.02) {
        return;
    }
    const Grid grid = gridOver(domain, unit, mostCells);
    const Supports cells(grid);
    Adjustments& adjustments = ownAdjustments(data);
    adjustments.varianceFactors = Surface::of(
        grid, Vector::NullaryExpr(cells.count(), [&](Index i) { return factorAt(depths.at(cells.centre(i))); }));
}

} // namespace chs
