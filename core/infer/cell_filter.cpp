#include "core/infer/cell_filter.h"

#include "core/math/small.h"

#include <algorithm>
#include <numbers>

namespace chs {
namespace {

// a m b'
Matrix between(const Matrix& a, const Matrix& m, const Matrix& b) {
    return times(times(a, m), b.transpose());
}

// Cosines with 0, 1 ... half turns over `length`, at `count` places that lie one apart.
Matrix cosines(int length, int count, double first) {
    // Every angle is a whole multiple of this one.
    const double unit = std::numbers::pi / (2 * length);
    const Vector table =
        Vector::NullaryExpr(Index{4} * length, [&](Index k) { return std::cos(unit * static_cast<double>(k)); });
    const auto twice = static_cast<Index>(2 * first);
    return Matrix::NullaryExpr(count, length, [&](Index i, Index k) {
        return std::sqrt((k == 0 ? 1.0 : 2.0) / length) * table[std::abs(k * (2 * i + twice)) % table.size()];
    });
}

// The products of each pair of rows.
Matrix pairsOf(const Matrix& rows) {
    return Matrix::NullaryExpr(rows.rows() * rows.rows(), rows.cols(), [&](Index pair, Index k) {
        return rows(pair % rows.rows(), k) * rows(pair / rows.rows(), k);
    });
}

} // namespace

CellFilter::Waves::Waves(const CellSpectrum& spectrum, int which, int cells)
    : axis{0, 1.0 / spectrum.knots.at(which), cells * spectrum.knots.at(which), spectrum.degree, 0},
      frequencies(Vector::LinSpaced(axis.intervals + 1, 0, std::numbers::pi).head(axis.intervals)),
      atCells(cosines(cells, cells, 0.5)), atNodes(cosines(axis.intervals, axis.nodes(), (1 - axis.degree) / 2.0)),
      folding(Matrix::Zero(cells, axis.intervals)) {
    for (int k = 0; k < axis.intervals; ++k) {
        // A whole turn in each cell changes the sign at the cells' centres.
        const int turns = (k + cells) / (2 * cells);
        if (const int wave = std::abs(k - 2 * cells * turns); wave < cells) {
            folding(wave, k) =
                (turns % 2 == 0 ? 1 : -1) * spectrum.passed(which, frequencies[k]) * std::sqrt(axis.spacing);
        }
    }
}

CellFilter::CellFilter(const CellSpectrum& spectrum, int columns, int rows)
    : mWaves{Waves(spectrum, 0, columns), Waves(spectrum, 1, rows)},
      mVariances(spectrum.ofNodes(mWaves[0].frequencies, mWaves[1].frequencies)),
      mInverse((between(mWaves[0].folding.cwiseAbs2(), mVariances, mWaves[1].folding.cwiseAbs2()).array() +
                spectrum.ownVariance())
                   .inverse()) {}

Matrix CellFilter::whitened(const Matrix& cells) const {
    return between(mWaves[0].atCells.transpose(), cells.array() - cells.mean(), mWaves[1].atCells.transpose())
        .cwiseProduct(mInverse);
}

Matrix CellFilter::shared(const Matrix& alpha) const {
    return between(mWaves[0].folding.transpose(), alpha, mWaves[1].folding.transpose()).cwiseProduct(mVariances);
}

Matrix CellFilter::nodes(const Matrix& cells) const {
    return between(mWaves[0].atNodes, shared(whitened(cells)), mWaves[1].atNodes).array() + cells.mean();
}

Matrix CellFilter::alpha(const Matrix& cells) const {
    return between(mWaves[0].atCells, whitened(cells), mWaves[1].atCells);
}

double CellFilter::diagonal() const {
    const auto middle = [](const Waves& waves) {
        return Matrix(waves.atCells.row(waves.atCells.rows() / 2).cwiseAbs2());
    };
    return between(middle(mWaves[0]), mInverse, middle(mWaves[1]))(0, 0);
}

// Each column is that of the prior, less what the filter makes of its means over the cells.
Matrix CellFilter::covariance(const Window& block) const {
    const Matrix x = mWaves[0].atNodes.middleRows(block.column, block.columns);
    const Matrix y = mWaves[1].atNodes.middleRows(block.row, block.rows);
    Matrix result(x.rows() * y.rows(), x.rows() * y.rows());
    for (Index k = 0; k < result.cols(); ++k) {
        const Matrix prior = x.row(k % x.rows()).asDiagonal() * mVariances * y.row(k / x.rows()).asDiagonal();
        const Matrix seen = between(mWaves[0].folding, prior, mWaves[1].folding);
        result.col(k) = between(x, prior - shared(seen.cwiseProduct(mInverse)), y).reshaped();
    }
    return result;
}

BoxResponse::BoxResponse(const CellSpectrum& spectrum, Point size) : mKnots(spectrum.knots) {
    // The edges of this many cells are too far from the middle one to matter.
    constexpr int middle = 10;
    constexpr int cells = 2 * middle + 1;
    const CellFilter filter(spectrum, cells, cells);
    std::array<int, 2> first{};
    for (int a = 0; a < 2; ++a) {
        const double half = (a == 0 ? size.x : size.y) / 2;
        const int beyond = static_cast<int>(std::ceil(half * mKnots.at(a)));
        mFirst.at(a) = -beyond;
        first.at(a) = middle * mKnots.at(a) - beyond;
        Matrix& means = mMeans.at(a);
        means.setZero(mKnots.at(a) + 2 * beyond + spectrum.degree, steps + 1);
        for (int place = 0; place <= steps; ++place) {
            const double centre = middle + 1.0 * place / steps;
            Vector row = Vector::Zero(filter.axis(a).nodes());
            filter.axis(a).means({centre - half, centre + half}).scatter(0, 1, row.data());
            means.col(place) = row.segment(first.at(a), means.rows());
        }
    }
    const Index width = mMeans[0].rows();
    const Index height = mMeans[1].rows();
    const Matrix covariance =
        filter.covariance({first[0], first[1], static_cast<int>(width), static_cast<int>(height)});
    const Matrix byPairs = Matrix::NullaryExpr(width * width, height * height, [&](Index x, Index y) {
        return covariance(x % width + width * (y % height), x / width + width * (y / height));
    });
    mVariances =
        between(pairsOf(mMeans[0]).transpose(), byPairs, pairsOf(mMeans[1]).transpose()).cwiseMax(0).cast<float>();
    mWeights.resize(9, mVariances.size());
    for (int k = 0; k < 9; ++k) {
        const auto side = [](Index cell) { return std::clamp<Index>(cell - middle + 1, 0, 2); };
        const Matrix region =
            Matrix::NullaryExpr(cells, cells, [&](Index i, Index j) { return side(i) + 3 * side(j) == k ? 1.0 : 0.0; });
        const Matrix nodes = filter.nodes(region).block(first[0], first[1], width, height);
        mWeights.row(k) = between(mMeans[0].transpose(), nodes, mMeans[1].transpose()).reshaped().cast<float>();
    }
}

double BoxResponse::mean(const Matrix& nodes, Point position) const {
    constexpr int most = 16;
    using Weights = Eigen::Matrix<double, Eigen::Dynamic, 1, 0, most, 1>;
    const auto along = [&](int a, double at, Index count, Weights& weights) {
        const Matrix& means = mMeans.at(a);
        const int cell = static_cast<int>(at);
        const double place = (at - cell) * steps;
        const int below = static_cast<int>(place);
        weights = means.col(below) + (place - below) * (means.col(below + 1) - means.col(below));
        return std::clamp<Index>(cell * mKnots.at(a) + mFirst.at(a), 0, count - means.rows());
    };
    Weights x;
    Weights y;
    const Index column = along(0, position.x, nodes.rows(), x);
    const Index row = along(1, position.y, nodes.cols(), y);
    double sum = 0;
    for (Index j = 0; j < y.size(); ++j) {
        sum += y[j] == 0 ? 0 : y[j] * nodes.col(row + j).segment(column, x.size()).dot(x);
    }
    return sum;
}

} // namespace chs
