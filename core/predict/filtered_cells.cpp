#include "core/predict/filtered_cells.h"

#include "core/math/kronecker.h"
#include "core/math/small.h"

#include <algorithm>

namespace chs {
namespace {

// The sides of the upright box that has the same second moments as the grid's cell at a place. For a square that is
// turned, the means of a field over the two differ only in its fourth derivatives.
Point uprightSize(const Grid& grid, Point place) {
    const Point at = grid.locate(place);
    const double column = std::clamp(at.x, 0.0, grid.columns() - 1.0);
    const double row = std::clamp(at.y, 0.0, grid.rows() - 1.0);
    const Point corner = grid.at(column, row);
    const Point along = grid.at(column + 1, row);
    const Point down = grid.at(column, row + 1);
    return {std::hypot(along.x - corner.x, down.x - corner.x), std::hypot(along.y - corner.y, down.y - corner.y)};
}

// The targets as the filtered tile sees them.
class Boxes {
public:
    // Only what lies in `domain` is covered.
    Boxes(const FilteredTile& tile, const BoxResponse& response, const Supports& targets, const Box& domain,
          Workers& workers)
        : mTile(tile), mResponse(response), mTargets(targets), mWorkers(workers),
          mOrigin(tile.cells.at(0, 0)), mSide{tile.cells.at(1, 0).x - mOrigin.x, tile.cells.at(0, 1).y - mOrigin.y},
          mCentres(targets.count()), mCoverage(targets.count()) {
        targets.rectilinear() ? placeUpright(domain) : placeTurned(domain);
    }

    [[nodiscard]] const Vector& coverage() const { return mCoverage; }

    [[nodiscard]] Vector means(const Matrix& nodes) const {
        Vector result = Vector::Zero(mCoverage.size());
        if (mUpright) {
            mUpright->add(nodes.data(), 1, result.data(), mWorkers);
        }
        for (Index i = 0; i < result.size() && !mUpright; ++i) {
            result[i] = mCoverage[i] > 0 ? mResponse.mean(nodes, mCentres[i]) : 0;
        }
        return result;
    }

    // What all the cells would leave unknown, and what the unknown ones add.
    [[nodiscard]] Vector variances() const {
        std::vector<const GapSystem::Neighbourhood*> around(mTile.cells.cellCount());
        for (const auto& [cell, covariance] : mTile.gaps) {
            around[cell] = &covariance;
        }
        return Vector::NullaryExpr(mCoverage.size(), [&](Index i) -> double {
            const auto column = static_cast<int>(mCentres[i].x);
            const auto row = static_cast<int>(mCentres[i].y);
            const int x = (static_cast<int>(2 * BoxResponse::steps * (mCentres[i].x - column)) + 1) / 2;
            const int y = (static_cast<int>(2 * BoxResponse::steps * (mCentres[i].y - row)) + 1) / 2;
            const GapSystem::Neighbourhood* gaps = around[Index{row} * mTile.cells.columns() + column];
            if (gaps == nullptr || mCoverage[i] == 0) {
                return mResponse.variance(x, y);
            }
            const Eigen::Matrix<float, 9, 1> weights = mResponse.weights(x, y);
            return mResponse.variance(x, y) + std::max(weights.dot(gaps->lazyProduct(weights)), 0.0F);
        });
    }

    [[nodiscard]] Vector spread() const {
        if (!mTile.localVariance) {
            return Vector::Ones(mCoverage.size());
        }
        return mUpright ? mTile.localVariance->average(mTargets, 1, mWorkers)
                        : Vector::NullaryExpr(mCoverage.size(), [&](Index i) {
                              return mCoverage[i] > 0
                                         ? mTile.localVariance->interpolated({mOrigin.x + mSide.x * mCentres[i].x,
                                                                              mOrigin.y + mSide.y * mCentres[i].y})
                                         : 1;
                          });
    }

private:
    [[nodiscard]] Point within(Point position) const {
        return {std::clamp(position.x, 0.0, mTile.cells.columns() - 1e-6),
                std::clamp(position.y, 0.0, mTile.cells.rows() - 1e-6)};
    }

    void placeUpright(const Box& domain) {
        struct Along {
            SparseRows means;
            std::vector<double> centres;
            std::vector<double> covered;
        };
        const auto along = [&](int axis, double Point::*member, std::vector<double> edges, double low, double high) {
            Along result;
            static_cast<void>(Axis{low, high - low, 1, 0, 0}.means(edges, &result.covered));
            for (double& edge : edges) {
                edge = (std::clamp(edge, low, high) - mOrigin.*member) / mSide.*member;
            }
            result.means = mTile.filter->axis(axis).means(edges);
            std::transform(edges.begin() + 1, edges.end(), edges.begin(), std::back_inserter(result.centres),
                           [](double a, double b) { return (a + b) / 2; });
            return result;
        };
        Along x = along(0, &Point::x, mTargets.xEdges(), domain.xMin, domain.xMax);
        Along y = along(1, &Point::y, mTargets.yEdges(), domain.yMin, domain.yMax);
        for (Index i = 0, row = 0; row < countOf(y.centres); ++row) {
            for (Index column = 0; column < countOf(x.centres); ++column, ++i) {
                mCentres[i] = within({x.centres[column], y.centres[row]});
                mCoverage[i] = x.covered[column] * y.covered[row];
            }
        }
        mUpright.emplace(std::move(x.means), std::move(y.means), mTile.nodes.rows(), mTile.nodes.cols());
    }

    void placeTurned(const Box& domain) {
        // A target is no larger than a cell of the raster, so it lies within one such cell of its centre.
        const double reach = std::max(std::abs(mSide.x), std::abs(mSide.y));
        const Box inner = domain.grown(-reach);
        const Box outer = domain.grown(reach);
        const Box seen = mTile.cells.bounds().grown(reach / 2);
        const Grid whole = Grid::over(domain, 1, 1);
        Shape scratch;
        for (Index i = 0; i < mTargets.count(); ++i) {
            const Point at = mTargets.centre(i);
            const Box point{at.x, at.y, at.x, at.y};
            mCentres[i] = within({(at.x - mOrigin.x) / mSide.x, (at.y - mOrigin.y) / mSide.y});
            mCoverage[i] = seen.contains(point) && inner.contains(point) ? 1 : 0;
            if (mCoverage[i] == 0 && seen.contains(point) && outer.contains(point)) {
                forEachCell(whole, mTargets.shape(i, scratch), [&](Index, double share) { mCoverage[i] = share; });
            }
        }
    }

    const FilteredTile& mTile;
    const BoxResponse& mResponse;
    const Supports& mTargets;
    Workers& mWorkers;
    Point mOrigin;
    Point mSide;                 ///< Of the tile's cells, with the signs of their axes
    std::vector<Point> mCentres; ///< In those cells
    Vector mCoverage;
    std::optional<Kronecker> mUpright;
};

} // namespace

std::optional<FieldAverages> predictFiltered(const TileFilter& filter, const TileLevel& level, const Tile& tile,
                                             const Supports& cells, const View& view, bool uncertainty,
                                             Workers& workers) {
    const CellSpectrum& spectrum = filter.spectrum();
    const Box core = level.boxOf(tile.core);
    const Point size = uprightSize(*cells.grid(), {(core.xMin + core.xMax) / 2, (core.yMin + core.yMax) / 2});
    const Point inKnots{size.x / level.lattice.x.spacing, size.y / level.lattice.y.spacing};
    const Point inCells{inKnots.x / spectrum.knots[0], inKnots.y / spectrum.knots[1]};
    const std::optional<FilteredTile> fitted =
        std::max(inCells.x, inCells.y) < 1 + 1.0 / BoxResponse::steps ? filter.fit(tile) : std::nullopt;
    if (!fitted) {
        return std::nullopt;
    }
    const std::shared_ptr<const BoxResponse> response = filter.responseFor(inCells);
    const Boxes boxes(*fitted, *response, cells, level.lattice.domain(), workers);
    FieldAverages field;
    field.coverage = boxes.coverage();
    field.natural = boxes.means(fitted->nodes);
    field.variance = uncertainty ? boxes.variances() : Vector();
    Vector gaps;
    if (const auto& [effects, root] = fitted->effects; effects.size() > 0) {
        Eigen::MatrixXf errors;
        const LinearPredictor sum = level.spec.sumOf(level.spec.reference().terms);
        const Matrix columns = sum.over(cells, workers, &errors).columns.cast<double>();
        field.natural += times(columns, effects);
        gaps = varianceOfErrors(sum, errors, effects);
        const Matrix directions = uncertainty ? times(columns, root) : Matrix();
        for (Index k = 0; k < directions.cols(); ++k) {
            field.variance += (directions.col(k) - boxes.means(fitted->absorbed[k])).cwiseAbs2();
        }
    }
    if (!uncertainty) {
        return field;
    }
    FineVariation fine = spectrum.variation;
    fine.wholeSide = level.spec.residual().settings().scales.wholeSide;
    const Vector spread = boxes.spread();
    field.variance = (field.variance.array() + fine.variance(std::sqrt(inKnots.x * inKnots.y))) * spread.array();
    field.noise = spectrum.noise * spread;
    if (gaps.size() > 0) {
        field.variance += gaps;
    }
    if (view.doubt != nullptr) {
        field.variance += view.doubt->over(cells, workers);
    }
    return field;
}

} // namespace chs
