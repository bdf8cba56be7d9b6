#include "core/infer/filtered_tile.h"

#include "core/geometry/windows.h"
#include "core/infer/boundary.h"
#include "core/infer/gap_fill.h"
#include "core/infer/local_variance.h"
#include "core/math/small.h"
#include "core/model/assembly.h"
#include "core/rules/splines.h"

#include <algorithm>

namespace chs {
namespace {

// Zero unless the knots divide a cell evenly, and one lies on its edge.
int knotsAlong(const Axis& axis, double side, double edge) {
    const auto whole = [](double count) { return std::abs(count - std::round(count)) < 1e-4; };
    const double count = side / axis.spacing;
    return whole(count) && whole((edge - axis.origin) / axis.spacing) && count < 4.5
               ? static_cast<int>(std::lround(count))
               : 0;
}

// What a few keys have in common is built once.
template <typename Map, typename Make> auto remembered(Map& map, typename Map::key_type key, const Make& make) {
    constexpr std::size_t mostKept = 16;
    if (const auto found = map.find(key); found != map.end()) {
        return found->second;
    }
    if (map.size() == mostKept) {
        map.clear();
    }
    return map[key] = make();
}

} // namespace

std::unique_ptr<TileFilter> TileFilter::of(const TileLevel& level, const Observed& raster, const SubsetMaker& maker,
                                           Workers& workers) {
    if (!raster.isEvenRaster() || !hasOnlyExactEffects(level.spec)) {
        return nullptr;
    }
    const Grid& grid = *raster.layer.grid;
    const CellSpectrum::Knots knots{knotsAlong(level.lattice.x, grid.cellSize().x, grid.at(0, 0).x),
                                    knotsAlong(level.lattice.y, grid.cellSize().y, grid.at(0, 0).y)};
    // With fewer knots, exact cells keep residuals of their own.
    std::optional<CellSpectrum> spectrum = std::ranges::min(knots) >= FineVariation::resolvedSide
                                               ? CellSpectrum::of(withoutEffects(level.spec), knots, workers)
                                               : std::nullopt;
    return spectrum ? std::make_unique<TileFilter>(level, grid, std::move(*spectrum), maker, workers) : nullptr;
}

TileFilter::TileFilter(const TileLevel& level, const Grid& raster, CellSpectrum spectrum, const SubsetMaker& maker,
                       Workers& workers)
    : mLevel(level), mRaster(raster), mSpectrum(std::move(spectrum)), mPrior(CellPrior::of(mSpectrum, 2)),
      mMaker(maker), mWorkers(workers) {
    if (level.spec.basis().fixedEffects > 1) {
        const Window& window = level.tiles.front().window;
        mEffectPrecisions = effectPrecisions(
            assembleSources(level.specOver(window), maker.within(level.boxOf(window)).dataset, workers), workers);
    }
}

std::shared_ptr<const CellFilter> TileFilter::filterFor(int columns, int rows) const {
    const std::lock_guard lock(mMutex);
    return remembered(mFilters, {columns, rows},
                      [&] { return std::make_shared<const CellFilter>(mSpectrum, columns, rows); });
}

std::shared_ptr<const BoxResponse> TileFilter::responseFor(Point size) const {
    // It is built from the rounded size alone, so that no result depends on which tile came first.
    const auto rounded = [](double side) {
        return std::max(std::round(side * BoxResponse::steps), 1.0) / BoxResponse::steps;
    };
    const Point own{rounded(size.x), rounded(size.y)};
    const std::lock_guard lock(mMutex);
    return remembered(mResponses, {own.x, own.y}, [&] { return std::make_shared<const BoxResponse>(mSpectrum, own); });
}

// The mirror puts a crease into the field, which a halo of data hides unless the field is very smooth. Elsewhere a rim
// of gaps keeps it away.
Window TileFilter::withRim(const Tile& tile, const Grid& own) const {
    const Box box = mLevel.boxOf(tile.window);
    Box wanted;
    wanted.include(own.locate({box.xMin, box.yMin}));
    wanted.include(own.locate({box.xMax, box.yMax}));
    const Point first = mRaster.locate(own.at(0, 0));
    const bool everywhere = !tile.boundary.places.empty() || mLevel.spec.residual().settings().order > 2;
    const auto rim = [&](double uncovered, double unused) {
        return everywhere || unused < 0.5
                   ? static_cast<int>(std::ceil(std::max(uncovered - 1e-3, 0.0))) + rules::filterRim
                   : 0;
    };
    const int left = rim(-wanted.xMin, first.x);
    const int top = rim(-wanted.yMin, first.y);
    return {-left, -top,
            left + own.columns() + rim(wanted.xMax - own.columns(), mRaster.columns() - first.x - own.columns()),
            top + own.rows() + rim(wanted.yMax - own.rows(), mRaster.rows() - first.y - own.rows())};
}

void TileFilter::removeEffects(const Tile& tile, GapSystem* gaps, Eigen::ArrayXXd& values, Vector& boundary,
                               FilteredTile& result) const {
    const LinearPredictor sum = mLevel.spec.sumOf(mLevel.spec.reference().terms);
    const Matrix given = sum.over(Supports(result.cells), mWorkers).columns.cast<double>();
    const auto plane = [&](const auto& column) { return column.reshaped(values.rows(), values.cols()); };
    const auto completed = [&](const Eigen::ArrayXXd& cells) -> Matrix {
        if (gaps != nullptr) {
            gaps->fill(cells);
        }
        return gaps != nullptr ? gaps->finish() : cells;
    };
    Matrix columns(given.rows(), given.cols());
    Matrix alphas(given.rows(), given.cols());
    for (Index k = 0; k < given.cols(); ++k) {
        columns.col(k) = completed(plane(given.col(k))).reshaped();
        alphas.col(k) = result.filter->alpha(plane(columns.col(k))).reshaped();
    }
    result.effects =
        estimateEffects(mLevel, mEffectPrecisions, columns, alphas, result.filter->alpha(completed(values)).reshaped());
    const Matrix directions = times(columns, result.effects.root);
    for (Index k = 0; k < given.cols(); ++k) {
        result.absorbed.push_back(result.filter->nodes(plane(directions.col(k))));
    }
    values -= plane(times(given, result.effects.mean)).array();
    std::vector<Shape> places;
    std::ranges::transform(tile.boundary.places, std::back_inserter(places), Shape::point);
    if (!places.empty()) {
        boundary -= times(sum.over(Supports(places), mWorkers).columns.cast<double>(), result.effects.mean);
    }
}

std::optional<FilteredTile> TileFilter::fit(const Tile& tile) const {
    const Dataset dataset = mMaker.within(mLevel.boxOf(tile.window)).dataset;
    const Observed& raster = dataset.responses.front();
    if (!raster.layer.grid || raster.footprint.count == 0 || tile.smoothness != 0) {
        return std::nullopt;
    }
    const Grid& own = *raster.layer.grid;
    const Window window = withRim(tile, own);
    const auto inner = [&](auto& plane) { return plane.block(-window.column, -window.row, own.columns(), own.rows()); };
    const Units units = mLevel.spec.reference().units;
    Eigen::ArrayXXd values = Eigen::ArrayXXd::Constant(window.columns, window.rows, missing);
    inner(values) = (raster.y.reshaped(own.columns(), own.rows()).array() - units.centre) / units.scale;
    const GapSystem::Mask known = !values.isNaN();

    FilteredTile result;
    result.cells = gridOf(own, window);
    const std::optional<std::vector<Index>> places = gapsAt(tile.boundary.places, result.cells, values);
    std::optional<GapSystem> gaps;
    if (!places || (!known.all() && !(mPrior && gaps.emplace(*mPrior, known, !places->empty()).factor(mWorkers)))) {
        return std::nullopt;
    }
    result.filter = filterFor(window.columns, window.rows);
    Vector boundary = tile.boundary.means;
    if (mEffectPrecisions.size() > 0) {
        removeEffects(tile, gaps ? &*gaps : nullptr, values, boundary, result);
    }
    Eigen::ArrayXXd squares;
    Vector ratios;
    if (gaps) {
        gaps->fill(values);
        if (!gaps->meet(*places, boundary, tile.boundary.variances.array() + mSpectrum.ownVariance())) {
            return std::nullopt;
        }
        values = gaps->finish();
        gaps->invert();
        const Eigen::ArrayXXd variances = gaps->variances();
        squares = known.select(gaps->alpha().square() * variances, missing);
        ratios = varianceRatios(tile.boundary.variances, variances.reshaped()(*places) - mSpectrum.ownVariance());
        result.gaps = gaps->neighbourhoods();
    } else {
        squares = result.filter->alpha(values).array().square() / result.filter->diagonal();
    }
    result.nodes = result.filter->nodes(values);
    if (mLevel.varyingSpread) {
        result.localVariance =
            localVariance(mLevel.specOf(tile), dataset, {inner(squares).reshaped()}, tile.boundary.places, ratios);
    }
    return result;
}

} // namespace chs
