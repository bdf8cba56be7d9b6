#include "core/infer/tile.h"

#include "core/api/errors.h"
#include "core/infer/false_zeros.h"
#include "core/infer/fast.h"
#include "core/infer/infer.h"
#include "core/infer/local_variance.h"
#include "core/infer/robust.h"
#include "core/infer/site_start.h"
#include "core/math/small.h"
#include "core/model/assembly.h"
#include "core/model/design/row_design.h"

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

// Gives those observations the values and variances that bring the tile's marginals there to the coarser levels', by
// iterative proportional fitting. Taken as they stand, correlated marginals would count the same data many times.
void matchBoundary(Optimum& fitted, const Boundary& boundary, Workers& workers) {
    constexpr int sweeps = 6;
    // Even where the tile is the surer of the two, the mean is to be met, so some weight remains.
    constexpr double leastWeight = 0.02;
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
    own.diagonal() *= 1 + 1e-3;
    Matrix covariance = own;
    Vector weights = Vector::Zero(count);
    for (Index step = 0; step < sweeps * count; ++step) {
        const Index k = step % count;
        const double wanted = weights[k] + 1 / std::max(boundary.variances[k], 1e-6 * own(k, k)) - 1 / covariance(k, k);
        const double change = std::max(wanted, leastWeight / own(k, k)) - weights[k];
        const Vector column = covariance.col(k);
        covariance -= change / (1 + change * column[k]) * times(column, column.transpose());
        weights[k] += change;
    }
    const Vector miss =
        boundary.means - source.design->apply(multipliers.cwiseProduct(fitted.objective().mean()), workers);
    source.known = weights.cwiseInverse();
    source.y = boundary.means + solvePositive(own, miss).x.cwiseQuotient(weights);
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
    return spec.terms.size() == 2 && familyOf(raster.family).linear() && raster.isPlainRaster();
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

ModelData TileFitter::fit(int level, const Tile& tile, Point cell) const {
    const TileLevel& own = mTiling.levels[level];
    const Spec spec = own.specOf(tile);
    const Dataset dataset = mMaker.within(own.boxOf(tile.window)).dataset;
    std::vector<Vector> squares;
    Vector ratios;
    ModelData data;
    if (tile.boundary.places.empty() && tile.smoothness == 0 && isWholeRaster(spec, dataset)) {
        const Observed& raster = dataset.responses.front();
        const std::shared_ptr<const Prototype> prototype = prototypeFor(level, spec, raster, cell);
        const Vector y = (raster.y.array() - spec.reference().units.centre) / spec.reference().units.scale;
        const System::Answer answer = prototype->fitted.objective().factored().answer(0, y);
        data = prototype->data;
        data.spec = spec;
        data.describeKnots();
        data.effect.mean = answer.mean;
        if (data.cellResiduals) {
            data.cellResiduals = Surface::of(*raster.layer.grid, answer.residuals);
        }
        squares.push_back(squaredResiduals(answer.alpha, prototype->c));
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
            // The coarser levels have measured the long waves, which decide the error deep in a gap.
            const Vector& reached = fitted.objective().system().rows(countOf(fitted.hierarchy().sources) - 1).variance;
            ratios = (tile.boundary.variances.array() / reached.array().max(1e-300)).max(1).min(100);
        }
    }
    if (own.varyingSpread && !squares.empty()) {
        data.localVariance = localVariance(spec, dataset, squares, tile.boundary.places, ratios);
    }
    return data;
}

} // namespace chs
