#include "core/infer/cell_spectrum.h"
#include "core/model/source.h"

#include <numbers>

namespace chs {
namespace {

bool isLoneField(const Spec& spec) {
    const FieldSettings& field = spec.residual().settings();
    return spec.frozen && spec.terms.size() == 2 && spec.observations.size() == 1 && spec.reference().withFine &&
           familyOf(spec.reference().family).linear() && field.prior == PriorKind::Learnt && !field.anisotropic &&
           !spec.spread && !spec.exposure;
}

} // namespace

std::optional<CellSpectrum> CellSpectrum::of(const Spec& spec, Knots knots, Workers& workers) {
    if (!isLoneField(spec)) {
        return std::nullopt;
    }
    const FieldSettings& field = spec.residual().settings();
    // The spectrum does not depend on the number of knots.
    Basis basis = spec.basis();
    Lattice& lattice = basis.fields[Basis::residual];
    lattice.x.intervals = lattice.y.intervals = 1;
    std::vector<double> theta;
    for (const Hyper& hyper : spec.residual().hypers()) {
        theta.push_back(spec.hyper(hyper.name).start);
    }
    CellSpectrum result;
    const LearntPrior prior(basis, Basis::residual, field.scales, field.order, false, workers);
    result.mLengths = prior.form(theta).lengths;
    result.mLongest = prior.spectrum(prior.form(theta), 0);
    result.mAspect = lattice.x.spacing / lattice.y.spacing;
    result.knots = knots;
    result.degree = lattice.x.degree;
    result.variation = prior.fineVariation(theta);
    const double side = std::sqrt(knots[0] * knots[1]);
    result.fine = side < FineVariation::resolvedSide ? result.variation.variance(side) : 0;
    const std::string noise = spec.reference().noiseName();
    result.noise = squared(spec.hasHyper(noise) ? std::exp(spec.hyper(noise).start) : spec.reference().fixedNoise);
    result.floor = (side > 1 ? Variances::wideFloor : 1) * spec.floor;
    return result;
}

Matrix CellSpectrum::ofNodes(const Vector& across, const Vector& down) const {
    const Eigen::ArrayXd x = (2 * (across.array() / 2).sin()).square() / mAspect;
    const Eigen::ArrayXd y = (2 * (down.array() / 2).sin()).square() * mAspect;
    const Eigen::ArrayXXd k2 = x.replicate(1, y.size()).rowwise() + y.transpose();
    Eigen::ArrayXXd polynomial = Eigen::ArrayXXd::Ones(x.size(), y.size());
    for (const double length : mLengths) {
        polynomial *= 1 + length * length * k2;
    }
    return mLongest / polynomial;
}

// Waves of the nodes that differ by whole turns in a cell look alike in the cells.
Matrix CellSpectrum::ofCells(const Vector& across, const Vector& down) const {
    const auto alias = [&](int axis, const Vector& frequencies, int turns) {
        const Vector own = (frequencies.array() + 2 * std::numbers::pi * turns) / knots.at(axis);
        return std::pair(own,
                         Vector(own.unaryExpr([&](double w) { return squared(passed(axis, w)) / knots.at(axis); })));
    };
    Matrix sum = Matrix::Constant(across.size(), down.size(), ownVariance());
    for (int k = 0; k < knots[0] * knots[1]; ++k) {
        const auto [x, xShares] = alias(0, across, k % knots[0]);
        const auto [y, yShares] = alias(1, down, k / knots[0]);
        sum += xShares.asDiagonal() * ofNodes(x, y) * yShares.asDiagonal();
    }
    return sum;
}

double CellSpectrum::passed(int axis, double frequency) const {
    const LocalValues means = splineIntegrals(degree, 1);
    const int count = knots.at(axis);
    double sum = 0;
    for (int interval = 0; interval < count; ++interval) {
        for (int k = 0; k <= degree; ++k) {
            sum += means[k] * std::cos(frequency * (interval + k - (count - 1 + degree) / 2.0));
        }
    }
    return sum / count;
}

} // namespace chs
