#include "core/model/prior/laplacian.h"

#include "core/math/cholesky.h"
#include "core/math/small.h"

namespace chs {
namespace {

Matrix product(const kernels::View& a, Index rows, const Matrix& b) {
    Matrix c = Matrix::Zero(rows, b.cols());
    kernels::multiply({static_cast<int>(rows),
                       static_cast<int>(b.cols()),
                       static_cast<int>(b.rows()),
                       1,
                       a,
                       {b.data(), b.rows(), 1},
                       nullptr,
                       c.data(),
                       rows});
    return c;
}

// Calls visit(row, column, value) for each element of a stencil.
template <typename Visit> void forEachElement(const Stencil& stencil, const Visit& visit) {
    for (const auto& [offset, plane] : stencil.planes()) {
        const Stencil::Overlap o = stencil.overlap(offset);
        for (Index j = o.j; j < o.j + o.rows; ++j) {
            for (Index i = o.i; i < o.i + o.columns; ++i) {
                const Index node = j * plane.rows() + i;
                visit(node, node + offset.second * plane.rows() + offset.first, plane(i, j));
            }
        }
    }
}

} // namespace

Laplacian::Chain Laplacian::chainOf(const Axis& axis, double unit) {
    const int nodes = axis.nodes();
    Eigen::ArrayXd gaps = Eigen::ArrayXd::Constant(nodes + 1, axis.spacing / unit);
    for (int k = 0; k < axis.margin; ++k) {
        gaps[axis.margin - k] = gaps[nodes - axis.margin + k] = gaps[axis.margin - k + 1] * (k == 0 ? 1.5 : 2);
    }
    gaps[0] = gaps[nodes] = gaps[1];
    return {(gaps.head(nodes) + gaps.tail(nodes)) / 2, gaps.segment(1, nodes - 1).inverse()};
}

Spectrum Laplacian::shorterSpectrum(bool withVectors) const {
    const Chain& chain = mLongInX ? mY : mX;
    const Index n = chain.mass.size();
    const Eigen::ArrayXd scale = chain.mass.rsqrt();
    Eigen::ArrayXd diagonal = Eigen::ArrayXd::Zero(n);
    diagonal.head(n - 1) += chain.spring;
    diagonal.tail(n - 1) += chain.spring;
    Spectrum spectrum =
        spectrumOfTridiagonal((diagonal / chain.mass).matrix(),
                              (-chain.spring * scale.head(n - 1) * scale.tail(n - 1)).matrix(), withVectors);
    if (withVectors) {
        spectrum.vectors.array().colwise() *= scale;
    }
    return spectrum;
}

Laplacian::Laplacian(const Lattice& lattice, bool anisotropic, Workers& workers)
    : mX(chainOf(lattice.x, lattice.spacing())), mY(chainOf(lattice.y, lattice.spacing())),
      mMass(mX.mass.matrix() * mY.mass.matrix().transpose()), mLongInX(mX.mass.size() > mY.mass.size()) {
    mEigenvalues = shorterSpectrum(false).values;
    mEigenvalues[0] = 0;
    if (anisotropic) {
        Pattern pattern;
        for (int node = 0; node < lattice.nodes(); ++node) {
            const int row = node / lattice.x.nodes();
            const double i = node % lattice.x.nodes();
            pattern.boxes.push_back({i - 1, row - 1.0, i + 1, row + 1.0});
        }
        forEachElement(stiffness({1, 1}), [&](Index row, Index column, double /*value*/) {
            pattern.rows.push_back(static_cast<int>(row));
            pattern.columns.push_back(static_cast<int>(column));
        });
        mDissection = std::make_shared<Dissection>(pattern, workers);
    }
}

Stencil Laplacian::stiffness(const Anisotropy& anisotropy, const Plane& weight) const {
    const double size = std::hypot(anisotropy.a, anisotropy.b);
    const double slope = size > 0 ? std::sinh(size) / size : 1;
    const Index nx = mMass.rows();
    const Index ny = mMass.cols();
    Stencil result(nx, ny);
    const Plane alongX = mX.spring.matrix() * mY.mass.matrix().transpose();
    const Plane alongY = mX.mass.matrix() * mY.spring.matrix().transpose();
    const Plane lowerX = weight.topRows(nx - 1).min(weight.bottomRows(nx - 1));
    result.addSprings({1, 0}, (std::cosh(size) + slope * anisotropy.a) * alongX *
                                  (weight.topRows(nx - 1) * weight.bottomRows(nx - 1)).sqrt());
    result.addSprings({0, 1}, (std::cosh(size) - slope * anisotropy.a) * alongY *
                                  (weight.leftCols(ny - 1) * weight.rightCols(ny - 1)).sqrt());
    if (!anisotropy.isotropic()) {
        // 2 gx gy over a square is half the difference of its squared diagonals. With the least weight of the four
        // corners the sides always outweigh the negative spring.
        const Plane cross = slope * anisotropy.b / 2 * lowerX.leftCols(ny - 1).min(lowerX.rightCols(ny - 1));
        result.addSprings({1, 1}, cross);
        result.addSprings({1, -1}, -cross);
    }
    return result;
}

Stencil Laplacian::stiffness(const Anisotropy& anisotropy) const {
    return stiffness(anisotropy, Plane::Ones(mMass.rows(), mMass.cols()));
}

Vector Laplacian::entries(double length, const Anisotropy& anisotropy) const {
    Vector values(static_cast<Index>(mDissection->placements.size()));
    Index next = 0;
    forEachElement(stiffness(anisotropy), [&](Index row, Index column, double value) {
        values[next++] = length * length * value + (row == column ? mMass(row) : 0);
    });
    return values;
}

Laplacian::Plane Laplacian::pivots(double length) const {
    const Chain& chain = mLongInX ? mX : mY;
    const Index n = chain.mass.size();
    const Eigen::ArrayXd shift = 1 + length * length * mEigenvalues;
    Plane result(shift.size(), n);
    // Carrying the pivot less its forward spring keeps every term positive, however long the range.
    Eigen::ArrayXd excess = Eigen::ArrayXd::Zero(shift.size());
    for (Index i = 0; i < n; ++i) {
        const double spring = i + 1 < n ? length * length * chain.spring[i] : 0;
        excess += shift * chain.mass[i];
        result.col(i) = excess + spring;
        excess *= spring / result.col(i);
    }
    return result;
}

double Laplacian::logDeterminant(double length, const Anisotropy& anisotropy, Workers& workers) const {
    if (!anisotropy.isotropic()) {
        Cholesky cholesky(mDissection, workers);
        return cholesky.factor(entries(length, anisotropy)) ? cholesky.logDeterminant() : missing;
    }
    const Plane all = pivots(length);
    return all.log().sum() + static_cast<double>(all.cols()) * (mLongInX ? mY : mX).mass.log().sum();
}

Laplacian::Plane Laplacian::solve(double length, const Anisotropy& anisotropy, const Plane& x, Workers& workers) const {
    if (!anisotropy.isotropic()) {
        Cholesky cholesky(mDissection, workers);
        if (cholesky.factor(entries(length, anisotropy))) {
            return cholesky.solve(x.reshaped().matrix()).reshaped(x.rows(), x.cols());
        }
    }
    const Eigen::ArrayXd spring = length * length * (mLongInX ? mX : mY).spring;
    const Plane pivot = pivots(length);
    const Index modes = pivot.rows();
    std::call_once(mVectorsFound, [&] { mEigenvectors = shorterSpectrum(true).vectors; });
    Matrix work = product({mEigenvectors.data(), modes, 1}, modes, mLongInX ? Matrix(x.transpose()) : Matrix(x));
    for (Index i = 0; i < pivot.cols(); ++i) {
        if (i > 0) {
            work.col(i) += spring[i - 1] * work.col(i - 1);
        }
        work.col(i).array() /= pivot.col(i);
    }
    for (Index i = pivot.cols() - 1; i-- > 0;) {
        work.col(i).array() += spring[i] * work.col(i + 1).array() / pivot.col(i);
    }
    work = product({mEigenvectors.data(), 1, modes}, modes, work);
    return mLongInX ? Plane(work.transpose()) : Plane(work);
}

} // namespace chs
