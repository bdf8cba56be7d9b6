#include "core/infer/gap_fill.h"

#include "core/infer/boundary.h"
#include "core/infer/gap_system.h"

#include <algorithm>

namespace chs {

std::optional<std::vector<Index>> gapsAt(const std::vector<Point>& places, const Grid& grid,
                                         const Eigen::ArrayXXd& values) {
    std::vector<Index> cells;
    for (const Point place : places) {
        const std::optional<std::size_t> cell = grid.cellAt(place);
        if (!cell || !std::isnan(values(cells.emplace_back(static_cast<Index>(*cell))))) {
            return std::nullopt;
        }
    }
    return cells;
}

std::optional<FilledCells> fillGaps(const CellPrior& prior, const Spec& spec, const Observed& raster,
                                    const Boundary& boundary, bool inland, Workers& workers) {
    const Grid& grid = *raster.layer.grid;
    const Vector y = (raster.y.array() - spec.reference().units.centre) / spec.reference().units.scale;
    const GapSystem::Plane plane = y.reshaped(grid.columns(), grid.rows());
    GapSystem system(prior, !plane.isNaN(), !inland || !boundary.places.empty());
    const int band = std::max(spec.residual().settings().order, spec.lattice().x.degree);
    const std::optional<std::vector<Index>> cells = gapsAt(boundary.places, grid, plane);
    if (!cells || system.band() > band || !system.factor(workers)) {
        return std::nullopt;
    }
    const double rest = prior.fine + prior.noise + spec.floor;
    system.fill(plane);
    if (!system.meet(*cells, boundary.means, boundary.variances.array() + rest)) {
        return std::nullopt;
    }
    const GapSystem::Plane values = system.finish();
    const GapSystem::Plane alpha = system.alpha();
    system.invert();
    const GapSystem::Plane variances = system.variances();
    const auto gap = y.array().isNaN();
    const auto given = variances.reshaped();
    // Of the splines alone.
    const Vector own = gap.select(given - rest, rest - rest * rest / given).max(0);
    FilledCells result{values.reshaped(), own.array() + prior.fine,
                       gap.select(missing, alpha.reshaped().square() * given),
                       varianceRatios(boundary.variances, own(*cells))};
    if (spec.hasHyper(spec.reference().noiseName())) {
        result.mean.array() -= gap.select(0, rest * alpha.reshaped());
    } else {
        // As Residuals has it for a cell that is free of error.
        result.variance = gap.select(result.variance, 1e-6 * result.variance);
    }
    return result;
}

} // namespace chs
