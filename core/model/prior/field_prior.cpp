#include "core/model/prior/field_prior.h"

#include <algorithm>
#include <numbers>

namespace chs {
namespace {

using Plane = Stencil::Plane;

// Step of the central differences. The functions are smooth, and their terms can be large.
constexpr double difference = 1e-3;

// Calls visit(offset, plane, row, first i, end i) for row j of the nodes. Node i is stored at row + base[i] + i.
template <typename Visit> void forEachPlane(const Stencil& stencil, const Block& block, int j, const Visit& visit) {
    for (const auto& [offset, plane] : stencil.planes()) {
        const Stencil::Overlap o = stencil.overlap(offset);
        if (j >= o.j && j < o.j + o.rows) {
            const Index row = block.offset + Index{block.y.base[j] + j + offset.second} * block.x.size + offset.first;
            visit(offset, plane.col(j).data(), row, o.i, o.i + o.columns);
        }
    }
}

} // namespace

FieldPrior::FieldPrior(const Basis& basis, int field, const FieldScales& scales, bool anisotropic, Workers& workers)
    : mLattice(basis.fields[field]), mField(field), mFirstNode(basis.firstNode(field)), mScales(scales),
      mLaplacian(mLattice, anisotropic, workers), mWeight(Plane::Ones(mLattice.x.nodes(), mLattice.y.nodes())) {}

void FieldPrior::prepare(int order) {
    mOrder = order;
    mIsotropicPowers = powers({});
}

void FieldPrior::setSpread(const Plane& factors) {
    mWeight = factors.inverse();
    prepare(mOrder);
}

std::vector<Stencil> FieldPrior::powers(const Anisotropy& anisotropy) const {
    std::vector<Stencil> result{Stencil::diagonal(mLaplacian.mass() * mWeight),
                                mLaplacian.stiffness(anisotropy, mWeight)};
    const Stencil stiffness = mLaplacian.stiffness(anisotropy);
    const Stencil inverseMass = Stencil::diagonal(mLaplacian.mass().inverse());
    for (int k = 2; k <= mOrder; ++k) {
        result.push_back(stiffness * (inverseMass * result[k - 2] * inverseMass) * stiffness);
    }
    return result;
}

double FieldPrior::polynomial(const Form& form, double k2) {
    double value = 1;
    for (const double length : form.lengths) {
        value *= 1 + length * length * k2;
    }
    return value;
}

double FieldPrior::logTau(const Form& form) const {
    // The data measure the spectrum best near this frequency, whatever the lengths are.
    const double k2 = squared(1.5 / mScales.resolution);
    return std::log(k2 / (2 * std::numbers::pi * polynomial(form, k2))) - 2 * form.logAmplitude;
}

double FieldPrior::marginalSd(const Form& form) const {
    constexpr double step = 0.25;
    double sum = 0;
    for (int band = 0; band < 64; ++band) {
        const double k2 = squared(std::numbers::pi * std::exp(-step * (band + 0.5)));
        sum += step * k2 / (2 * std::numbers::pi * polynomial(form, k2));
    }
    return std::sqrt(sum * std::exp(-logTau(form)));
}

// The midpoint rule on bands of half an octave, summed from the longest waves up. The last band reaches zero.
WaveVariances FieldPrior::waveVariances(Theta theta) const {
    constexpr int bands = 2 * WaveVariances::octaves;
    const Form f = form(theta);
    Eigen::ArrayXd edges = std::numbers::pi * Eigen::pow(2.0, Eigen::ArrayXd::LinSpaced(bands + 1, 0, -bands / 2.0));
    edges[bands] = 0;
    const Eigen::ArrayXd middles = (edges.head(bands) + edges.tail(bands)) / 2;
    const Eigen::ArrayXd shares = (edges.head(bands) - edges.tail(bands)) / std::numbers::pi;
    const double scale = std::exp(-logTau(f));
    Matrix sums = Matrix::Zero(bands + 1, bands + 1);
    for (int j = bands; j-- > 0;) {
        double column = 0;
        for (int i = bands; i-- > 0;) {
            column += scale * shares[i] * shares[j] / polynomial(f, squared(middles[i]) + squared(middles[j]));
            sums(i, j) = sums(i, j + 1) + column;
        }
    }
    return {Matrix::NullaryExpr(WaveVariances::octaves, WaveVariances::octaves,
                                [&](Index i, Index j) { return sums(2 * i, 2 * j); })};
}

Vector FieldPrior::coefficients(const Form& form) const {
    Vector c = Vector::Zero(mOrder + 1);
    c[0] = std::exp(logTau(form));
    for (const double length : form.lengths) {
        c.tail(mOrder) += (length * length * c.head(mOrder)).eval();
    }
    return c;
}

void FieldPrior::widen(Layout& layout) const {
    Block& block = layout.block(mField, mField);
    for (Band* band : {&block.x, &block.y}) {
        const int nodes = countOf(band->low);
        for (int j = 0; j < nodes; ++j) {
            band->include(j, j, std::max(0, j - mOrder), std::min(nodes - 1, j + mOrder));
        }
    }
}

void FieldPrior::addPrecision(Theta theta, const Layout& layout, Vector& values, Workers& workers) const {
    const Form f = form(theta);
    const Vector c = coefficients(f);
    const std::vector<Stencil> own = f.anisotropy.isotropic() ? std::vector<Stencil>{} : powers(f.anisotropy);
    const std::vector<Stencil>& all = own.empty() ? mIsotropicPowers : own;
    const Block& block = layout.block(mField, mField);
    workers.forRanges(mLattice.y.nodes(), 32, [&](Index begin, Index end) {
        for (Index j = begin; j < end; ++j) {
            for (int k = 0; k <= mOrder; ++k) {
                forEachPlane(all[k], block, static_cast<int>(j),
                             [&](Stencil::Offset /*offset*/, const double* plane, Index row, Index from, Index to) {
                                 for (Index i = from; i < to; ++i) {
                                     values[row + block.x.base[i] + i] += c[k] * plane[i];
                                 }
                             });
            }
        }
    });
}

Vector FieldPrior::traces(const std::vector<Stencil>& powers, const Layout& layout, const Vector& s, const Vector& x,
                          Workers& workers) const {
    const Block& block = layout.block(mField, mField);
    const Index stride = mLattice.x.nodes();
    Vector result(mOrder + 1);
    for (int k = 0; k <= mOrder; ++k) {
        result[k] = workers.sumRanges(mLattice.y.nodes(), 32, [&](Index begin, Index end) {
            double sum = 0;
            // Summed for each node first: its terms are large and nearly cancel.
            Vector byNode(stride);
            for (Index j = begin; j < end; ++j) {
                const Index here = mFirstNode + j * stride;
                byNode.setZero();
                forEachPlane(powers[k], block, static_cast<int>(j),
                             [&](Stencil::Offset offset, const double* plane, Index row, Index from, Index to) {
                                 const Index there = here + offset.second * stride + offset.first;
                                 for (Index i = from; i < to; ++i) {
                                     byNode[i] +=
                                         plane[i] * (s[row + block.x.base[i] + i] + x[here + i] * x[there + i]);
                                 }
                             });
                sum += byNode.sum();
            }
            return sum;
        });
    }
    return result;
}

double FieldPrior::logDeterminant(const Form& form, Workers& workers) const {
    double sum = mLattice.nodes() * logTau(form);
    double last = 0;
    for (std::size_t k = 0; k < form.lengths.size(); ++k) {
        if (k == 0 || form.lengths[k] != form.lengths[k - 1]) {
            last = mLaplacian.logDeterminant(form.lengths[k], form.anisotropy, workers) - mLaplacian.mass().log().sum();
        }
        sum += last;
    }
    return sum;
}

double FieldPrior::logDeterminant(Theta theta, Workers& workers) const {
    // Beyond this ratio of the largest eigenvalue to the smallest, rounding swamps the longest waves.
    constexpr double worstCondition = 1e14;
    const Form f = form(theta);
    return polynomial(f, 8) < worstCondition ? logDeterminant(f, workers) : missing;
}

FieldPrior::Form FieldPrior::formNear(Theta theta, int k, double step) const {
    std::vector<double> moved(theta.begin(), theta.end());
    moved[k] += step;
    return form(moved);
}

Vector FieldPrior::score(Theta theta, const Layout& layout, const Vector& s, const Vector& x, Workers& workers) const {
    const Form centre = form(theta);
    const auto tracesAt = [&](const Anisotropy& anisotropy) {
        return anisotropy.isotropic() ? traces(mIsotropicPowers, layout, s, x, workers)
                                      : traces(powers(anisotropy), layout, s, x, workers);
    };
    const Vector known = tracesAt(centre.anisotropy);
    Vector values(2 * countOf(theta));
    workers.forEach(values.size(), [&](Index task) {
        const Form f = formNear(theta, static_cast<int>(task / 2), task % 2 == 0 ? difference : -difference);
        const bool same = f.anisotropy == centre.anisotropy;
        values[task] = logDeterminant(f, workers) - coefficients(f).dot(same ? known : tracesAt(f.anisotropy));
    });
    const auto pairs = values.reshaped(2, countOf(theta));
    return (pairs.row(0) - pairs.row(1)).transpose() / (4 * difference);
}

// The factors of Q commute, so Q^-1 dQ is d log tau plus the sum of (M + l^2 L)^-1 d(l^2 L).
Matrix FieldPrior::directions(Theta theta, const Vector& x, Workers& workers) const {
    const Form centre = form(theta);
    const Plane field = x.segment(mFirstNode, mLattice.nodes()).reshaped(mLattice.x.nodes(), mLattice.y.nodes());
    const Plane bent = mLaplacian.stiffness(centre.anisotropy) * field;
    Matrix result = Matrix::Zero(x.size(), countOf(theta));
    workers.forEach(countOf(theta), [&](Index k) {
        const Form near = formNear(theta, static_cast<int>(k), difference);
        const bool same = near.anisotropy == centre.anisotropy;
        const Plane bentNear = same ? bent : mLaplacian.stiffness(near.anisotropy) * field;
        Plane change = (logTau(near) - logTau(centre)) * field;
        for (std::size_t f = 0; f < centre.lengths.size(); ++f) {
            const double length = centre.lengths[f];
            if (!same || near.lengths[f] != length) {
                const Plane moved = squared(near.lengths[f]) * bentNear - squared(length) * bent;
                change += mLaplacian.solve(length, centre.anisotropy, moved, workers);
            }
        }
        result.col(k).segment(mFirstNode, mLattice.nodes()) = -change.reshaped() / difference;
    });
    return result;
}

} // namespace chs
