#include "core/infer/gap_fill.h"

#include "core/infer/boundary.h"
#include "core/math/cholesky.h"

#include <algorithm>

namespace chs {
namespace {

using Plane = CellPrecision::Plane;
using Mask = Eigen::Array<bool, Eigen::Dynamic, Eigen::Dynamic>;

// A cell beside a gap stays among the unknowns, tied to its value by this many times its own precision. Its element
// of the inverse then gives its leave-one-out variance. Further from a gap, the precision's diagonal does.
constexpr double tie = 1e5;

// The unknowns are the gaps, the border, the cells beside either, and last the level.
class GapSystem {
public:
    GapSystem(const CellPrior& prior, const Grid& grid, const Vector& y, bool withMargin)
        : mPrecision(prior.coefficients, grid.columns(), grid.rows(), withMargin),
          mCloser(prior.closer, grid.columns(), grid.rows(), withMargin), mReach(mPrecision.reach()),
          mValues(Plane::Constant(mPrecision.rowSums().rows(), mPrecision.rowSums().cols(), missing)) {
        cellsOf(mValues) = y.reshaped(grid.columns(), grid.rows());
        mKnown = !mValues.isNaN();
        mValues = mKnown.select(mValues, 0);
        mUnknown.setConstant(mValues.rows(), mValues.cols(), -1);
        Mask padded = Mask::Constant(mKnown.rows() + 2, mKnown.cols() + 2, true);
        padded.block(1, 1, mKnown.rows(), mKnown.cols()) = mKnown;
        for (Index j = 0; j < mValues.cols(); ++j) {
            for (Index i = 0; i < mValues.rows(); ++i) {
                if (!padded.block<3, 3>(i, j).all()) {
                    mUnknown(i, j) = countOf(mNodes);
                    mNodes.emplace_back(i, j);
                }
            }
        }
    }

    // That of equations for every node which are as dear to solve.
    [[nodiscard]] double band() const { return mReach * countOf(mNodes) / static_cast<double>(mValues.size()); }

    // False if it is singular.
    bool solve(Workers& workers) {
        mCholesky.emplace(std::make_shared<Dissection>(assemble(), workers), workers);
        const Plane pull = mPrecision * mValues;
        mSide.resize(level() + 1);
        for (int u = 0; u < level(); ++u) {
            mSide[u] = -pull(mNodes[u].first, mNodes[u].second);
        }
        mSide[level()] = (mPrecision.rowSums() * mValues).sum();
        return factor();
    }

    // `cells` are gaps, and `variances` those that their values are to have.
    bool meet(const std::vector<int>& cells, const Vector& means, const Vector& variances) {
        Matrix sides = Matrix::Zero(mSide.size(), countOf(cells));
        for (int k = 0; k < countOf(cells); ++k) {
            sides(cells[k], k) = 1;
        }
        const Matrix own = mCholesky->solve(sides)(cells, Eigen::seqN(0, countOf(cells)));
        const BoundaryData data = matchMarginals(mSolution(cells), own, means, variances);
        for (int k = 0; k < countOf(cells); ++k) {
            mEntries[mDiagonal[cells[k]]] += data.weights[k];
            mSide[cells[k]] += data.weights[k] * data.values[k];
        }
        return factor();
    }

    // One step towards the solution under the closer precision.
    void correct() {
        const Plane field = filled() - mSolution[level()];
        const Plane excess = mPrecision * field - mCloser * field;
        Vector side(level() + 1);
        for (int u = 0; u < level(); ++u) {
            side[u] = excess(mNodes[u].first, mNodes[u].second);
        }
        side[level()] = -excess.sum();
        mSolution += mCholesky->solve(side);
    }

    [[nodiscard]] int unknownAt(Point cell) const {
        return mUnknown(static_cast<Index>(cell.x) + mPrecision.border(),
                        static_cast<Index>(cell.y) + mPrecision.border());
    }

    // For each cell: its value, and the variance of that given all the others that are known; and for a known one,
    // its element of the inverse covariance times the known values.
    void moments(Plane& values, Plane& variances, Plane& alpha) const {
        Vector inverse;
        mCholesky->invert(inverse);
        Plane nodes = filled();
        Plane spread = Plane::NullaryExpr(mValues.rows(), mValues.cols(),
                                          [&](Index i, Index j) { return 1 / mPrecision.at(i, j, 0, 0); });
        for (int u = 0; u < level(); ++u) {
            const auto [i, j] = mNodes[u];
            const double own = inverse[mDiagonal[u]];
            spread(i, j) = mKnown(i, j) ? 1 / (1 / own - tie / spread(i, j)) : own;
        }
        Plane pull = mCloser * (nodes - mSolution[level()]);
        values = cellsOf(nodes);
        variances = cellsOf(spread);
        alpha = cellsOf(pull);
    }

private:
    Eigen::Block<Plane> cellsOf(Plane& nodes) const {
        const Index border = mPrecision.border();
        return nodes.block(border, border, nodes.rows() - 2 * border, nodes.cols() - 2 * border);
    }

    [[nodiscard]] int level() const { return countOf(mNodes); }

    [[nodiscard]] Plane filled() const {
        Plane nodes = mValues;
        for (int u = 0; u < level(); ++u) {
            const auto [i, j] = mNodes[u];
            nodes(i, j) += mKnown(i, j) ? 0 : mSolution[u];
        }
        return nodes;
    }

    // The lower triangle.
    Pattern assemble() {
        Pattern pattern;
        pattern.globals = 1;
        const auto most = mNodes.size() * static_cast<std::size_t>(2 * mReach * (mReach + 1) + 2) + 1;
        pattern.rows.reserve(most);
        pattern.columns.reserve(most);
        mEntries.reserve(most);
        const auto add = [&](int row, int column, double value) {
            pattern.rows.push_back(row);
            pattern.columns.push_back(column);
            mEntries.push_back(value);
        };
        for (int u = 0; u < level(); ++u) {
            const auto [i, j] = mNodes[u];
            pattern.boxes.push_back({1.0 * i, 1.0 * j, i + mReach + 1.0, j + mReach + 1.0});
            const int last = std::min(mReach, static_cast<int>(mValues.rows()) - 1 - i);
            for (int dj = -std::min(mReach, j); dj <= 0; ++dj) {
                for (int di = -std::min(mReach, i); di <= (dj < 0 ? last : -1); ++di) {
                    if (const int other = mUnknown(i + di, j + dj); other >= 0) {
                        add(u, other, mPrecision.at(i, j, di, dj));
                    }
                }
            }
            mDiagonal.push_back(countOf(mEntries));
            add(u, u, mPrecision.at(i, j, 0, 0) * (mKnown(i, j) ? 1 + tie : 1));
            add(level(), u, -mPrecision.rowSums()(i, j));
        }
        add(level(), level(), mPrecision.rowSums().sum());
        return pattern;
    }

    bool factor() {
        if (!mCholesky->factor(Vector::Map(mEntries.data(), countOf(mEntries)))) {
            return false;
        }
        mSolution = mCholesky->solve(mSide);
        return true;
    }

    CellPrecision mPrecision;
    CellPrecision mCloser;
    int mReach;
    Plane mValues; ///< Zero where they are not known
    Mask mKnown;
    Eigen::ArrayXXi mUnknown; ///< Each node's number among the unknowns, or -1
    std::vector<std::pair<int, int>> mNodes;
    std::vector<double> mEntries;
    std::vector<int> mDiagonal; ///< Each unknown's place among the entries
    std::optional<Cholesky> mCholesky;
    Vector mSide;
    Vector mSolution; ///< What it adds to mValues
};

} // namespace

std::optional<FilledCells> fillGaps(const CellPrior& prior, const Spec& spec, const Observed& raster,
                                    const Boundary& boundary, bool inland, Workers& workers) {
    const Grid& grid = *raster.layer.grid;
    const Vector y = (raster.y.array() - spec.reference().units.centre) / spec.reference().units.scale;
    GapSystem system(prior, grid, y, !inland || !boundary.places.empty());
    const int band = std::max(spec.residual().settings().order, spec.lattice().x.degree);
    if (system.band() > band || !system.solve(workers)) {
        return std::nullopt;
    }
    const double rest = prior.fine + prior.noise + spec.floor;
    std::vector<int> unknowns;
    std::vector<Index> cells;
    for (const Point place : boundary.places) {
        const Point cell = grid.locate(place);
        unknowns.push_back(system.unknownAt(cell));
        cells.push_back(static_cast<Index>(cell.y) * grid.columns() + static_cast<Index>(cell.x));
    }
    const auto isGap = [&](Index cell) { return std::isnan(y[cell]); };
    if (!std::ranges::all_of(cells, isGap) ||
        (!cells.empty() && !system.meet(unknowns, boundary.means, boundary.variances.array() + rest))) {
        return std::nullopt;
    }
    Plane values;
    Plane variances;
    Plane alpha;
    system.correct();
    system.moments(values, variances, alpha);
    const auto gap = y.array().isNaN();
    const auto given = variances.reshaped();
    // Of the splines alone.
    const Vector own = gap.select(given - rest, rest - rest * rest / given).max(0);
    FilledCells result{values.reshaped(), own.array() + prior.fine,
                       gap.select(missing, alpha.reshaped().square() * given),
                       varianceRatios(boundary.variances, own(cells))};
    if (spec.hasHyper(spec.reference().noiseName())) {
        result.mean.array() -= gap.select(0, rest * alpha.reshaped());
    } else {
        // As Residuals has it for a cell that is free of error.
        result.variance = gap.select(result.variance, 1e-6 * result.variance);
    }
    return result;
}

} // namespace chs
