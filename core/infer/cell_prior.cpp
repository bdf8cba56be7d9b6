#include "core/infer/cell_prior.h"

#include "core/math/small.h"
#include "core/model/prior/learnt_prior.h"
#include "core/rules/splines.h"

#include <complex>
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

// The share of a wave's variance that is left in the means of the splines over their intervals.
double passedShare(int degree, double frequency) {
    const LocalValues means = splineIntegrals(degree, 1);
    std::complex<double> sum;
    for (int k = 0; k <= degree; ++k) {
        sum += means[k] * std::polar(1.0, k * frequency);
    }
    return std::norm(sum);
}

struct Wave {
    Point bends; ///< What a second difference along each axis multiplies it by
    double variance;
};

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

bool isLoneField(const Spec& spec) {
    const FieldSettings& field = spec.residual().settings();
    return spec.frozen && spec.terms.size() == 2 && spec.observations.size() == 1 && spec.reference().withFine &&
           familyOf(spec.reference().family).linear() && field.prior == PriorKind::Learnt && !field.anisotropic &&
           !spec.spread && !spec.exposure;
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

std::optional<CellPrior> CellPrior::of(const Spec& spec, Workers& workers) {
    if (!isLoneField(spec)) {
        return std::nullopt;
    }
    const FieldSettings& field = spec.residual().settings();
    // The spectrum does not depend on the number of knots.
    Basis basis = spec.basis();
    Lattice& lattice = basis.fields[Basis::residual];
    lattice.x.intervals = lattice.y.intervals = 1;
    const LearntPrior splines(basis, Basis::residual, field.scales, field.order, false, workers);
    std::vector<double> theta;
    for (const Hyper& hyper : spec.residual().hypers()) {
        theta.push_back(spec.hyper(hyper.name).start);
    }
    CellPrior prior;
    const std::string noise = spec.reference().noiseName();
    prior.noise = squared(spec.hasHyper(noise) ? std::exp(spec.hyper(noise).start) : spec.reference().fixedNoise);
    prior.fine = splines.fineVariation(theta).variance(1);

    const FieldPrior::Form form = splines.form(theta);
    const double aspect = lattice.x.spacing / lattice.y.spacing;
    const std::vector<double> frequencies = sampleFrequencies();
    std::vector<Wave> waves;
    for (const double across : frequencies) {
        for (const double down : frequencies) {
            const Point bends{squared(2 * std::sin(across / 2)), squared(2 * std::sin(down / 2))};
            const double passed = passedShare(lattice.x.degree, across) * passedShare(lattice.y.degree, down);
            waves.push_back({bends, passed * splines.spectrum(form, bends.x / aspect + bends.y * aspect) + prior.fine +
                                        prior.noise + spec.floor});
        }
    }
    for (int reach = 1; reach <= rules::longestCellReach; ++reach) {
        double error = 0;
        prior.coefficients = fitReciprocal(waves, reach, error);
        if (error < rules::mostCellError && prior.coefficients(0, 0) > 0) {
            prior.closer = fitReciprocal(waves, reach + 2, error);
            return prior;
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
    Eigen::ArrayXd line(x.rows());
    for (Index j = 0; j < x.cols(); ++j) {
        for (int a = 0; a <= mReach; ++a) {
            line.setZero();
            for (Index k = std::max<Index>(0, j - mReach); k <= std::min(x.cols() - 1, j + mReach); ++k) {
                line += mDown[a](j, mReach + k - j) * x.col(k);
            }
            for (int d = -mReach; d <= mReach; ++d) {
                const Index first = std::max(0, -d);
                const Index count = x.rows() - std::abs(d);
                result.col(j).segment(first, count) +=
                    mAcross[a].col(mReach + d).segment(first, count) * line.segment(first + d, count);
            }
        }
    }
    return result;
}

} // namespace chs
