#include "core/choose/tile_smoothness.h"

#include "core/rules/splines.h"

#include <algorithm>
#include <numbers>

namespace chs {
namespace {

// The log ratio of the squared Laplacian to the squared gradient, over cells that have all four neighbours. It does not
// depend on the spread, and falls as the field grows smoother. NaN if too few cells show it.
double roughnessOf(const Observed& raster) {
    constexpr int fewest = 200;
    if (!raster.layer.grid || raster.layer.grid->columns() < 3 || raster.layer.grid->rows() < 3) {
        return missing;
    }
    const auto cells = Eigen::ArrayXXd::Map(raster.y.data(), raster.layer.grid->columns(), raster.layer.grid->rows());
    double bends = 0;
    double slopes = 0;
    int count = 0;
    for (Index j = 1; j + 1 < cells.cols(); ++j) {
        for (Index i = 1; i + 1 < cells.rows(); ++i) {
            const Eigen::Array4d steps =
                Eigen::Array4d(cells(i - 1, j), cells(i + 1, j), cells(i, j - 1), cells(i, j + 1)) - cells(i, j);
            if (const double slope = steps.square().sum() / 2; slope > 0) {
                bends += squared(steps.sum());
                slopes += slope;
                ++count;
            }
        }
    }
    return count < fewest ? missing : std::log(std::max(bends / slopes, 1e-9));
}

// The same figure for the cell means of a field with the learnt prior. Lengths are in cells.
double expectedRoughness(double range, double smooth, int order) {
    // Waves of up to this many turns in a cell pass for longer ones.
    constexpr int turns = 2;
    constexpr int steps = 32;
    double bends = 0;
    double slopes = 0;
    const auto wave = [](int k) { return std::numbers::pi * (k + 0.5) / steps; };
    for (int j = 0; j < 2 * turns * steps; ++j) {
        for (int i = 0; i < 2 * turns * steps; ++i) {
            const double across = squared(2 * std::sin(wave(i) / 2));
            const double down = squared(2 * std::sin(wave(j) / 2));
            const double k2 = squared(wave(i)) + squared(wave(j));
            const double power = across * down / squared(wave(i) * wave(j)) / (1 + range * range * k2) /
                                 std::pow(1 + smooth * smooth * k2, order - 1);
            bends += power * squared(across + down);
            slopes += power * (across + down);
        }
    }
    return std::log(bends / slopes);
}

// In downscaling it would gain under 1%, and tiles that differ would neither share a factorisation nor blend into the
// cells' exact means.
bool fillsGaps(const TileLevel& level, const Observed& raster) {
    return raster.layer.grid && raster.footprint.count < raster.y.size() &&
           raster.footprint.resolution < rules::widestRoughCell * level.lattice.spacing();
}

bool showsField(const TileLevel& level, const Observed& raster) {
    const Spec& spec = level.spec;
    const std::string noise = spec.reference().noiseName();
    return level.varyingSpread && spec.terms.size() == 2 && spec.residual().settings().order > 1 &&
           familyOf(raster.family).linear() && !raster.censored && raster.known.size() == 0 &&
           (!spec.hasHyper(noise) ||
            spec.hyper(noise).start < spec.hyper("field.amplitude").start + std::log(rules::mostNoiseForSmoothness));
}

} // namespace

void letSmoothnessVary(TileLevel& level, const std::vector<TileSample>& samples, const Dataset& dataset,
                       const SubsetMaker& maker, Log& log, Workers& workers) {
    const Observed& raster = dataset.responses.front();
    if (!fillsGaps(level, raster) || !showsField(level, raster)) {
        return;
    }
    constexpr double step = rules::smoothnessStep;
    constexpr int most = rules::mostSmoothnessSteps;
    const double knotsInCell = raster.footprint.resolution / level.lattice.spacing();
    const double range = std::exp(level.spec.hyper("field.range").start) / knotsInCell;
    const double smooth = std::exp(level.spec.hyper("field.smooth_range").start) / knotsInCell;
    const int order = level.spec.residual().settings().order;
    const double common = expectedRoughness(range, smooth, order);
    // Each shift, with what it adds to the roughness. The smooth range stays the shorter of the two lengths.
    std::vector<std::pair<double, double>> shifts{{0, 0}};
    for (int k = -most; k <= most; ++k) {
        if (const double length = smooth * std::exp(k * step); k != 0 && (k < 0 || length < range)) {
            shifts.emplace_back(k * step, expectedRoughness(range, length, order) - common);
        }
    }
    const double usual = Summary(Vector::NullaryExpr(countOf(samples), [&](Index k) {
                             return roughnessOf(samples[k].subset.dataset.responses.front());
                         })).mean;
    workers.forEach(countOf(level.tiles), [&](Index k) {
        Tile& tile = level.tiles[k];
        const double own =
            roughnessOf(maker.within(level.boxOf(level.reachOf(tile))).dataset.responses.front()) - usual;
        if (!std::isnan(own)) {
            tile.smoothness = std::ranges::min_element(shifts, {}, [&](const auto& shift) {
                                  return std::abs(shift.second - own);
                              })->first;
        }
    });
    const auto smoother = std::ranges::count_if(level.tiles, [](const Tile& tile) { return tile.smoothness > 0; });
    const auto rougher = std::ranges::count_if(level.tiles, [](const Tile& tile) { return tile.smoothness < 0; });
    if (smoother + rougher > 0) {
        log.note(
            tr("The field's smoothness varies over the map: %1 tile(s) are smoother than the samples, and %2 rougher.",
               smoother, rougher));
    }
}

} // namespace chs
