#include "core/infer/gap_system.h"

#include "core/infer/boundary.h"

#include <algorithm>

namespace chs {
namespace {

// A cell beside a gap stays among the unknowns, tied to its value by this many times its own precision. Its element
// of the inverse then gives its leave-one-out variance. Further from a gap, the precision's diagonal does.
constexpr double tie = 1e5;

} // namespace

GapSystem::GapSystem(const CellPrior& prior, const Mask& known, bool withMargin)
    : mPrecision(prior.coefficients, static_cast<int>(known.rows()), static_cast<int>(known.cols()), withMargin),
      mCloser(prior.closer, static_cast<int>(known.rows()), static_cast<int>(known.cols()), withMargin),
      mReach(mPrecision.reach()),
      mKnown(Mask::Constant(mPrecision.rowSums().rows(), mPrecision.rowSums().cols(), false)),
      mUnknown(Eigen::ArrayXXi::Constant(mKnown.rows(), mKnown.cols(), -1)) {
    mKnown.block(mPrecision.border(), mPrecision.border(), known.rows(), known.cols()) = known;
    Mask padded = Mask::Constant(mKnown.rows() + 2, mKnown.cols() + 2, true);
    padded.block(1, 1, mKnown.rows(), mKnown.cols()) = mKnown;
    for (Index j = 0; j < mKnown.cols(); ++j) {
        for (Index i = 0; i < mKnown.rows(); ++i) {
            if (!padded.block<3, 3>(i, j).all()) {
                mUnknown(i, j) = countOf(mNodes);
                mNodes.emplace_back(i, j);
            }
        }
    }
}

GapSystem::Plane GapSystem::cellsOf(const Plane& nodes) const {
    const Index border = mPrecision.border();
    return nodes.block(border, border, nodes.rows() - 2 * border, nodes.cols() - 2 * border);
}

template <typename Visit> void GapSystem::forEachEntry(const Visit& visit) const {
    for (int u = 0; u < level(); ++u) {
        const auto [i, j] = mNodes[u];
        const int last = std::min(mReach, static_cast<int>(mKnown.rows()) - 1 - i);
        for (int dj = -std::min(mReach, j); dj <= 0; ++dj) {
            for (int di = -std::min(mReach, i); di <= (dj < 0 ? last : 0); ++di) {
                if (const int other = mUnknown(i + di, j + dj); other >= 0) {
                    visit(u, other, di, dj);
                }
            }
        }
    }
}

Pattern GapSystem::assemble() {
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
    forEachEntry([&](int u, int other, int di, int dj) {
        const auto [i, j] = mNodes[u];
        if (u == other) {
            mDiagonal.push_back(countOf(mEntries));
        }
        add(u, other, mPrecision.at(i, j, di, dj) * (u == other && mKnown(i, j) ? 1 + tie : 1));
    });
    for (int u = 0; u < level(); ++u) {
        const auto [i, j] = mNodes[u];
        pattern.boxes.push_back({1.0 * i, 1.0 * j, i + mReach + 1.0, j + mReach + 1.0});
        add(level(), u, -mPrecision.rowSums()(i, j));
    }
    add(level(), level(), mPrecision.rowSums().sum());
    return pattern;
}

bool GapSystem::factor(Workers& workers) {
    mCholesky.emplace(std::make_shared<Dissection>(assemble(), workers), workers);
    return mCholesky->factor(Vector::Map(mEntries.data(), countOf(mEntries)));
}

void GapSystem::fill(const Plane& values) {
    mValues.setZero(mKnown.rows(), mKnown.cols());
    mValues.block(mPrecision.border(), mPrecision.border(), values.rows(), values.cols()) = values;
    mValues = mKnown.select(mValues, 0);
    const Plane pull = mPrecision * mValues;
    mSide.resize(level() + 1);
    for (int u = 0; u < level(); ++u) {
        mSide[u] = -pull(mNodes[u].first, mNodes[u].second);
    }
    mSide[level()] = (mPrecision.rowSums() * mValues).sum();
    mSolution = mCholesky->solve(mSide);
}

bool GapSystem::meet(const std::vector<Index>& cells, const Vector& means, const Vector& variances) {
    if (cells.empty()) {
        return true;
    }
    const Index border = mPrecision.border();
    const Index columns = mKnown.rows() - 2 * border;
    std::vector<int> unknowns;
    Matrix sides = Matrix::Zero(mSide.size(), countOf(cells));
    for (int k = 0; k < countOf(cells); ++k) {
        sides(unknowns.emplace_back(mUnknown(cells[k] % columns + border, cells[k] / columns + border)), k) = 1;
    }
    const Matrix own = mCholesky->solve(sides)(unknowns, Eigen::seqN(0, countOf(cells)));
    const BoundaryData data = matchMarginals(mSolution(unknowns), own, means, variances);
    for (int k = 0; k < countOf(cells); ++k) {
        mEntries[mDiagonal[unknowns[k]]] += data.weights[k];
        mSide[unknowns[k]] += data.weights[k] * data.values[k];
    }
    if (!mCholesky->factor(Vector::Map(mEntries.data(), countOf(mEntries)))) {
        return false;
    }
    mSolution = mCholesky->solve(mSide);
    return true;
}

GapSystem::Plane GapSystem::filled() const {
    Plane nodes = mValues;
    for (int u = 0; u < level(); ++u) {
        const auto [i, j] = mNodes[u];
        nodes(i, j) += mKnown(i, j) ? 0 : mSolution[u];
    }
    return nodes;
}

GapSystem::Plane GapSystem::finish() {
    const Plane field = filled() - mSolution[level()];
    const Plane excess = mPrecision * field - mCloser * field;
    Vector side(level() + 1);
    for (int u = 0; u < level(); ++u) {
        side[u] = excess(mNodes[u].first, mNodes[u].second);
    }
    side[level()] = -excess.sum();
    mSolution += mCholesky->solve(side);
    return cellsOf(filled());
}

GapSystem::Plane GapSystem::alpha() const {
    return cellsOf(mCloser * (filled() - mSolution[level()]));
}

void GapSystem::invert() {
    mCholesky->invert(mInverse);
}

GapSystem::Plane GapSystem::variances() const {
    Plane spread = Plane::NullaryExpr(mKnown.rows(), mKnown.cols(),
                                      [&](Index i, Index j) { return 1 / mPrecision.at(i, j, 0, 0); });
    for (int u = 0; u < level(); ++u) {
        const auto [i, j] = mNodes[u];
        const double own = mInverse[mDiagonal[u]];
        spread(i, j) = mKnown(i, j) ? 1 / (1 / own - tie / spread(i, j)) : own;
    }
    return cellsOf(spread);
}

std::vector<std::pair<Index, GapSystem::Neighbourhood>> GapSystem::neighbourhoods() const {
    // The covariance of each unknown with those up to two cells away. The last column is for cells that are known.
    Eigen::ArrayXXf lags = Eigen::ArrayXXf::Zero(25, level() + 1);
    const auto lag = [](int di, int dj) { return 12 + di + 5 * dj; };
    Index entry = 0;
    forEachEntry([&](int u, int other, int di, int dj) {
        const auto covariance = static_cast<float>(mInverse[entry++]);
        if (std::abs(di) <= 2 && dj >= -2) {
            lags(lag(di, dj), u) = lags(lag(-di, -dj), other) = covariance;
        }
    });
    const int border = mPrecision.border();
    const int columns = static_cast<int>(mKnown.rows()) - 2 * border;
    const int rows = static_cast<int>(mKnown.cols()) - 2 * border;
    std::vector<std::pair<Index, Neighbourhood>> result;
    result.reserve(mNodes.size());
    for (const auto& [i, j] : mNodes) {
        if (i < border || j < border || i >= border + columns || j >= border + rows) {
            continue;
        }
        Eigen::Array<int, 9, 2> at;
        for (int k = 0; k < 9; ++k) {
            at.row(k) << std::clamp(i + k % 3 - 1, border, border + columns - 1),
                std::clamp(j + k / 3 - 1, border, border + rows - 1);
        }
        Neighbourhood& own =
            result.emplace_back(Index{j - border} * columns + i - border, Neighbourhood::Zero()).second;
        for (int a = 0; a < 9; ++a) {
            const int u = mKnown(at(a, 0), at(a, 1)) ? level() : mUnknown(at(a, 0), at(a, 1));
            for (int b = 0; b < 9; ++b) {
                own(b, a) = lags(lag(at(b, 0) - at(a, 0), at(b, 1) - at(a, 1)), u);
            }
        }
    }
    return result;
}

} // namespace chs
