#include "core/infer/tile.h"

#include "core/api/errors.h"
#include "core/infer/added_effects.h"
#include "core/infer/boundary.h"
#include "core/infer/false_zeros.h"
#include "core/infer/fast.h"
#include "core/infer/gap_fill.h"
#include "core/infer/infer.h"
#include "core/infer/local_variance.h"
#include "core/infer/robust.h"
#include "core/infer/site_start.h"
#include "core/model/assembly.h"
#include "core/model/design/row_design.h"
#include "core/rules/splines.h"

namespace chs {
namespace {

constexpr double noInformation = 1e12;

Source knownSource(std::shared_ptr<Design> design, Vector values, Vector variances) {
    Source source;
    source.design = std::move(design);
    source.y = std::move(values);
    source.known = std::move(variances);
    return source;
}

void addCommonEffects(Hierarchy& hierarchy, const TileLevel& level, Workers& workers) {
    SparseRows rows;
    std::vector<Index> drawn;
    for (int k = 0; k < hierarchy.basis.fixedEffects; ++k) {
        if (level.commonVariances[k] < infinity) {
            rows.add(hierarchy.basis.firstFixed() + k, 1);
            rows.endRow();
            drawn.push_back(k);
        }
    }
    if (!drawn.empty()) {
        hierarchy.sources.push_back(
            knownSource(std::make_shared<RowDesign>(hierarchy.basis, std::move(rows), false, workers),
                        level.commonMeans(drawn), level.commonVariances(drawn)));
    }
}

// As observations that say nothing yet.
void addBoundary(Hierarchy& hierarchy, const Boundary& boundary, Workers& workers) {
    std::vector<Shape> points;
    std::ranges::transform(boundary.places, std::back_inserter(points), Shape::point);
    const Supports supports(points);
    const Loadings loadings = hierarchy.spec.sumOf(hierarchy.spec.reference().terms).over(supports, workers);
    hierarchy.sources.push_back(
        knownSource(makeDesign(hierarchy.basis, supports, loadings, {nullptr, false, nullptr}, workers), boundary.means,
                    Vector::Constant(supports.count(), noInformation)));
}

// Gives those observations the values and variances that bring the tile's marginals there to the coarser levels'.
void matchBoundary(Optimum& fitted, const Boundary& boundary, Workers& workers) {
    Hierarchy& hierarchy = fitted.hierarchy();
    Source& source = hierarchy.sources.back();
    const Vector multipliers = hierarchy.multipliers(fitted.mode().theta);
    const Gaussian& gaussian = fitted.objective().factored().gaussian();
    const Index count = source.rows();
    Matrix sides = Matrix::Zero(gaussian.whiteSize(), count);
    for (Index k = 0; k < count; ++k) {
        Vector row = Vector::Zero(multipliers.size());
        source.design->addTransposed(Vector::Unit(count, k), row, workers);
        sides.col(k).head(row.size()) = multipliers.cwiseProduct(row);
    }
    const Matrix solved = gaussian.cholesky().solve(sides);
    Matrix own(count, count);
    for (Index k = 0; k < count; ++k) {
        own.col(k) = source.design->apply(multipliers.cwiseProduct(solved.col(k).head(multipliers.size())), workers);
    }
    const BoundaryData data =
        matchMarginals(source.design->apply(multipliers.cwiseProduct(fitted.objective().mean()), workers), own,
                       boundary.means, boundary.variances);
    source.known = data.weights.cwiseInverse();
    source.y = data.values;
    ++source.version;
}

void requireFitted(const Optimum& fitted) {
    if (fitted.failed()) {
        throw NumericalError(tr("The equations of a tile became singular. Choose a knot spacing, which puts one "
                                "lattice in place of the tiles."));
    }
}

ModelData posteriorOf(const Optimum& fitted, const Dataset& dataset, Workers& workers) {
    requireFitted(fitted);
    Silence silence;
    ModelData data;
    storePosterior(fitted, atMode(fitted.objective(), fitted.mode()), dataset, data, silence.log, workers);
    return data;
}

Vector squaredResiduals(const Vector& alpha, const Vector& c) {
    return (c.array() > 0).select(alpha.array().square() / c.array(), missing);
}

bool isWholeRaster(const Spec& spec, const Dataset& dataset) {
    const Observed& raster = dataset.responses.front();
    return hasOnlyExactEffects(spec) && !spec.exposure && familyOf(raster.family).linear() && raster.isPlainRaster();
}

} // namespace

struct TileFitter::Prototype {
    Optimum fitted;
    Vector c; ///< As RowMoments::c
    ModelData data;
};

TileFitter::TileFitter(const Tiling& tiling, Workers& workers)
    : mTiling(tiling), mWorkers(workers), mMaker(*tiling.dataset, tiling.levels.front().spec.latentPredictors()) {}

std::shared_ptr<const TileFitter::Prototype> TileFitter::prototypeFor(int level, const Spec& spec,
                                                                      const Observed& raster, Point cell) const {
    constexpr std::size_t mostPrototypes = 12;
    FieldSettings settings = spec.residual().settings();
    auto& [x, y] = settings.lattice;
    const Grid& grid = *raster.layer.grid;
    // It is built from the rounded key alone, so that no result depends on which tile came first.
    const auto inKnots = [](const Axis& axis, double position) {
        return std::round(1e5 * (position - axis.origin) / axis.spacing) / 1e5;
    };
    const Point first{inKnots(x, grid.mesh().front().x), inKnots(y, grid.mesh().front().y)};
    const Point last{inKnots(x, grid.mesh().back().x), inKnots(y, grid.mesh().back().y)};
    const Key key{1.0 * level,
                  1.0 * x.intervals,
                  1.0 * y.intervals,
                  1.0 * grid.columns(),
                  1.0 * grid.rows(),
                  first.x,
                  first.y,
                  last.x,
                  last.y,
                  cell.x,
                  cell.y};
    const std::lock_guard lock(mMutex);
    if (const auto found = mPrototypes.find(key); found != mPrototypes.end()) {
        return found->second;
    }
    x.origin = y.origin = 0;
    Spec moved = spec;
    moved.replace(spec.residual().with(settings));
    Dataset dataset{{raster}, {}, nullptr, {}, 0};
    Observed& blank = dataset.responses.front();
    blank.layer.grid = Grid::affine(grid.columns(), grid.rows(),
                                    {first.x * x.spacing, (last.x - first.x) * x.spacing / grid.columns(), 0,
                                     first.y * y.spacing, 0, (last.y - first.y) * y.spacing / grid.rows()});
    blank.y.setConstant(spec.reference().units.centre);
    blank.survey();
    Silence silence;
    Optimum fitted = Optimum::of(moved, dataset, mWorkers, Progress(silence.nobody));
    requireFitted(fitted);
    std::optional<Optimum> wider;
    if (cell.x > 0) {
        Hierarchy hierarchy = fitted.hierarchy();
        hierarchy.analyse(mWorkers, cell);
        wider.emplace(std::move(hierarchy), mWorkers, Progress(silence.nobody), Search::Full);
    }
    const Optimum& inverted = wider ? *wider : fitted;
    ModelData data = posteriorOf(inverted, dataset, mWorkers);
    Vector c = inverted.objective().system().rows(0).c;
    if (mPrototypes.size() == mostPrototypes) {
        mPrototypes.clear();
    }
    return mPrototypes[key] = std::make_shared<Prototype>(Prototype{std::move(fitted), std::move(c), std::move(data)});
}

bool TileFitter::speaksFor(int level, const Tile& tile, Point place) const {
    const TileLevel& own = mTiling.levels[level];
    return !own.zonal || !mMaker.inOuterZone(own.boxOf(tile.window), place);
}

// Cores end at the same depth along a straight edge of the data, but as rectangles they cannot follow any other.
std::function<double(Point)> TileFitter::fade(int level, const Tile& tile) const {
    const TileLevel& own = mTiling.levels[level];
    if (own.zonal || tile.boundary.places.empty()) {
        return {};
    }
    const std::lock_guard lock(mMutex);
    std::shared_ptr<const Depths>& depths = mDepths[&tile];
    if (!depths) {
        const Box box = own.boxOf(tile.window);
        depths = std::make_shared<Depths>(mMaker.within(box).dataset, box, own.lattice.spacing());
    }
    if (depths->greatest() < rules::deepGap) {
        return {};
    }
    return [depths](Point place) {
        return TileLevel::taper((depths->at(place) - rules::tileReach) / (rules::deepGap - rules::tileReach));
    };
}

std::optional<CellPrior> TileFitter::cellPriorFor(int level, const Tile& tile) const {
    const std::lock_guard lock(mMutex);
    const auto [entry, fresh] = mCellPriors.try_emplace({level, tile.smoothness});
    if (fresh) {
        const auto spectrum = CellSpectrum::of(mTiling.levels[level].specOf(tile), {1, 1}, mWorkers);
        entry->second = spectrum ? CellPrior::of(*spectrum, 1) : std::nullopt;
    }
    return entry->second;
}

const TileFilter* TileFitter::filter(int level) const {
    const std::lock_guard lock(mMutex);
    const auto [entry, fresh] = mFilters.try_emplace(level);
    if (fresh) {
        entry->second = TileFilter::of(mTiling.levels[level], mTiling.dataset->responses.front(), mMaker, mWorkers);
    }
    return entry->second.get();
}

std::optional<TileCells> TileFitter::fill(int level, const Tile& tile) const {
    const TileLevel& own = mTiling.levels[level];
    const std::optional<CellPrior> prior = cellPriorFor(level, tile);
    if (!prior || !mTiling.dataset->responses.front().layer.grid) {
        return std::nullopt;
    }
    const Spec spec = own.specOf(tile);
    const Dataset dataset = mMaker.within(own.boxOf(tile.window)).dataset;
    const Observed& raster = dataset.responses.front();
    if (!raster.isEvenRaster() || raster.footprint.count == 0 || !raster.supports().follow(spec.lattice()) ||
        raster.layer.grid->columns() != tile.window.columns || raster.layer.grid->rows() != tile.window.rows) {
        return std::nullopt;
    }
    const bool inland = own.lattice.domain().grown(-own.lattice.spacing() / 4).contains(own.boxOf(tile.window));
    std::optional<FilledCells> filled = fillGaps(*prior, spec, raster, tile.boundary, inland, mWorkers);
    if (!filled) {
        return std::nullopt;
    }
    const Vector spread = own.varyingSpread
                              ? localVariance(spec, dataset, {filled->squares}, tile.boundary.places, filled->ratios)
                                    .average(raster.supports(), 1, mWorkers)
                              : Vector::Ones(filled->mean.size());
    return TileCells{*raster.layer.grid, std::move(filled->mean), filled->variance.cwiseProduct(spread),
                     prior->noise * spread};
}

// Very smooth data take the samples to the smoothest field that can be computed. A tile has a longer range than they
// do, more knots and a boundary, so it may need a slightly rougher field.
ModelData TileFitter::fit(int level, const Tile& tile, Point cell) const {
    constexpr int mostAttempts = 10;
    Spec spec = mTiling.levels[level].specOf(tile);
    for (int attempt = 1;; ++attempt) {
        try {
            return fitWith(spec, level, tile, cell);
        } catch (const NumericalError&) {
            if (attempt == mostAttempts) {
                throw;
            }
        }
        spec.floor *= 2;
        for (Hyper& hyper : spec.hypers) {
            hyper.start -= hyper.name.ends_with(".smooth_range") ? 0.25 : 0;
        }
    }
}

ModelData TileFitter::fitWith(const Spec& spec, int level, const Tile& tile, Point cell) const {
    const TileLevel& own = mTiling.levels[level];
    const Dataset dataset = mMaker.within(own.boxOf(tile.window)).dataset;
    std::vector<Vector> squares;
    Vector ratios;
    ModelData data;
    if (tile.boundary.places.empty() && tile.smoothness == 0 && isWholeRaster(spec, dataset)) {
        const Observed& raster = dataset.responses.front();
        const std::shared_ptr<const Prototype> prototype = prototypeFor(level, withoutEffects(spec), raster, cell);
        const Vector y = (raster.y.array() - spec.reference().units.centre) / spec.reference().units.scale;
        const System& system = prototype->fitted.objective().factored();
        System::Answer answer = system.answer(0, y);
        Vector c = prototype->c;
        data = prototype->data;
        if (spec.basis().fixedEffects > 1) {
            addEffects(system, assembleSources(spec, dataset, mWorkers), own, answer, c, data, mWorkers);
        }
        data.spec = spec;
        data.describeKnots();
        data.effect.mean = answer.mean;
        if (data.cellResiduals) {
            data.cellResiduals = Surface::of(*raster.layer.grid, answer.residuals);
        }
        squares.push_back(squaredResiduals(answer.alpha, c));
    } else {
        Silence silence;
        Hierarchy hierarchy = assembleSources(spec, dataset, mWorkers);
        guessSites(hierarchy.sources.front(), dataset.responses.front());
        addCommonEffects(hierarchy, own, mWorkers);
        if (!tile.boundary.places.empty()) {
            addBoundary(hierarchy, tile.boundary, mWorkers);
        }
        // A wider band would slow every sweep of expectation propagation, but spares normal data a factorisation.
        hierarchy.analyse(mWorkers, hierarchy.approximated() ? Point() : cell, &mAnalyses);
        Optimum fitted(std::move(hierarchy), mWorkers, Progress(silence.nobody), Search::Full);
        if (!tile.boundary.places.empty()) {
            requireFitted(fitted);
            matchBoundary(fitted, tile.boundary, mWorkers);
            fitted.refit(Progress(silence.nobody));
        }
        discountFalseZeros(fitted, dataset, Progress(silence.nobody));
        resistOutliers(fitted, dataset, Progress(silence.nobody));
        data = posteriorOf(fitted, dataset, mWorkers);
        for (int r = 0; r < spec.responses() && !fitted.hierarchy().approximated(); ++r) {
            const RowMoments& rows = fitted.objective().system().rows(r);
            squares.push_back(squaredResiduals(rows.alpha, rows.c));
        }
        if (!tile.boundary.places.empty()) {
            const Vector& reached = fitted.objective().system().rows(countOf(fitted.hierarchy().sources) - 1).variance;
            ratios = varianceRatios(tile.boundary.variances, reached);
        }
    }
    if (own.varyingSpread && !squares.empty()) {
        data.localVariance = localVariance(spec, dataset, squares, tile.boundary.places, ratios);
    }
    return data;
}

} // namespace chs
