#include "core/infer/cell_prior.h"

#include "core/math/kernels.h"
#include "core/math/small.h"
#include "core/model/prior/learnt_prior.h"
#include "core/rules/splines.h"

#include <numbers>

namespace chs {
namespace {

// In radians for each cell. The longest waves carry a map across its gaps, so they are sampled in even ratios.
std::vector<double> sampleFrequencies() {
    constexpr int longWaves = 8;
    constexpr int shortWaves = 16;
    std::vector<double> all{0};
    for (int k = longWaves; k > 0; --k) {
        all.push_back(std::ldexp(std::numbers::pi / shortWaves, -k));
    }
    for (int k = 1; k <= shortWaves; ++k) {
        all.push_back(std::numbers::pi * k / shortWaves);
    }
    return all;
}

struct Wave {
    Point bends; ///< What a second difference along each axis multiplies it by
    double variance;
};

// Beyond this degree, rounding spoils the least squares.
constexpr int highestFitted = 7;

// By least squares in the relative error, whose root mean square goes to `error`.
Matrix fitReciprocal(const std::vector<Wave>& waves, int degree, double& error) {
    const int side = degree + 1;
    Matrix design(countOf(waves), side * side);
    for (Index w = 0; w < design.rows(); ++w) {
        const Wave& wave = waves[w];
        for (int k = 0; k < side * side; ++k) {
            const int down = k / side;
            design(w, k) = wave.variance * std::pow(wave.bends.x, k % side) * std::pow(wave.bends.y, down);
        }
    }
    const Vector scales = design.colwise().norm().cwiseInverse();
    design.array().rowwise() *= scales.transpose().array();
    const Vector scaled = solvePositive(times(design.transpose(), design), design.colwise().sum()).x;
    error = std::sqrt((times(design, scaled).array() - 1).square().mean());
    return scaled.cwiseProduct(scales).reshaped(side, side);
}

// M L^k along one axis, for k = 0 ... reach, where M L is the stiffness.
std::vector<CellPrecision::Plane> powersAlong(int cells, int border, int reach) {
    // As with the splines, the first node beyond the edge is still at the usual distance.
    const int margin = std::max(0, border - 1);
    const auto [mass, spring] = Laplacian::chainOf({0, 1, cells + 2 * (border - margin), 0, margin}, 1);
    const Index n = mass.size();
    std::vector powers(reach + 1, CellPrecision::Plane::Zero(n, 2 * reach + 1).eval());
    powers[0].col(reach) = mass;
    for (int k = 1; k <= reach; ++k) {
        const CellPrecision::Plane earlier = powers[k - 1].colwise() / mass;
        // The spring between nodes i and i + 1 takes the difference of their rows.
        for (int d = 0; d < 2 * reach; ++d) {
            const Eigen::ArrayXd pull = spring * (earlier.col(d + 1).head(n - 1) - earlier.col(d).tail(n - 1));
            powers[k].col(d + 1).head(n - 1) += pull;
            powers[k].col(d).tail(n - 1) -= pull;
        }
    }
    return powers;
}

} // namespace

std::optional<CellPrior> CellPrior::of(const CellSpectrum& spectrum, int leastReach) {
    const std::vector<double> sampled = sampleFrequencies();
    const Vector frequencies = Vector::Map(sampled.data(), countOf(sampled));
    const Vector bends = (2 * (frequencies.array() / 2).sin()).square();
    const Matrix variances = spectrum.ofCells(frequencies, frequencies);
    std::vector<Wave> waves;
    for (Index i = 0; i < bends.size(); ++i) {
        for (Index j = 0; j < bends.size(); ++j) {
            waves.push_back({{bends[i], bends[j]}, variances(i, j)});
        }
    }
    CellPrior prior;
    prior.fine = spectrum.fine;
    prior.noise = spectrum.noise;
    for (int reach = leastReach; reach <= rules::longestCellReach; ++reach) {
        double error = 0;
        prior.coefficients = fitReciprocal(waves, reach, error);
        if (error < (reach < rules::longestCellReach ? rules::mostCellError : rules::mostFarCellError) &&
            prior.coefficients(0, 0) > 0) {
            double closerError = 0;
            prior.closer = fitReciprocal(waves, std::min(reach + 3, highestFitted), closerError);
            return closerError < error ? std::optional(prior) : std::nullopt;
        }
    }
    return std::nullopt;
}

CellPrecision::CellPrecision(const Matrix& coefficients, int columns, int rows, bool withMargin)
    : mReach(static_cast<int>(coefficients.rows()) - 1), mBorder(withMargin ? LearntPrior::margin + 1 : 0),
      mAcross(powersAlong(columns, mBorder, mReach)) {
    const std::vector<Plane> down = powersAlong(rows, mBorder, mReach);
    for (int a = 0; a <= mReach; ++a) {
        Plane& sum = mDown.emplace_back(Plane::Zero(down[0].rows(), down[0].cols()));
        for (int b = 0; b <= mReach; ++b) {
            sum += coefficients(a, b) * down[b];
        }
    }
    mRowSums = coefficients(0, 0) *
               mAcross[0].col(mReach).matrix().lazyProduct(down[0].col(mReach).matrix().transpose()).array();
}

CellPrecision::Plane CellPrecision::operator*(const Plane& x) const {
    Plane result = Plane::Zero(x.rows(), x.cols());
    // Zeros on each side stand for the nodes beyond the edge.
    Eigen::ArrayXd padded = Eigen::ArrayXd::Zero(x.rows() + 2 * Index{mReach});
    const auto count = static_cast<int>(x.rows());
    std::vector<const double*> lines;
    std::vector<double> weights;
    for (Index j = 0; j < x.cols(); ++j) {
        for (int a = 0; a <= mReach; ++a) {
            lines.clear();
            weights.clear();
            for (Index k = std::max<Index>(0, j - mReach); k <= std::min(x.cols() - 1, j + mReach); ++k) {
                lines.push_back(&x(0, k));
                weights.push_back(mDown[a](j, mReach + k - j));
            }
            padded.setZero();
            kernels::combine(count, countOf(lines), lines.data(), weights.data(), &padded[mReach]);
            // The power a of a second difference reaches a nodes.
            for (int d = mReach - a; d <= mReach + a; ++d) {
                result.col(j) += mAcross[a].col(d) * padded.segment(d, count);
            }
        }
    }
    return result;
}

} // namespace chs
