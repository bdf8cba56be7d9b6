// The finite-volume Laplacian of a lattice: a diagonal mass M and a stiffness L, with free edges.
//
// Margin nodes stand at doubling distances, so a few of them move the edge, where a field's variance doubles, far
// from the data. Lengths are in knot spacings (the geometric mean of the two axes').
#pragma once

#include "core/math/dissection.h"
#include "core/math/lattice.h"
#include "core/math/small.h"
#include "core/model/prior/stencil.h"

#include <memory>
#include <mutex>

namespace chs {

/// The tensor exp([a b; b -a]), which stretches the field without changing areas.
struct Anisotropy {
    double a = 0;
    double b = 0;

    [[nodiscard]] bool isotropic() const { return a == 0 && b == 0; }
    bool operator==(const Anisotropy&) const = default;
};

class Laplacian {
public:
    using Plane = Stencil::Plane;

    /// The same along one axis.
    struct Chain {
        Eigen::ArrayXd mass;
        Eigen::ArrayXd spring; ///< Between neighbours
    };

    static Chain chainOf(const Axis& axis, double unit);

    Laplacian(const Lattice& lattice, bool anisotropic, Workers& workers);

    [[nodiscard]] const Plane& mass() const { return mMass; }
    /// x'Lx is about the integral of weight * (grad x)' H (grad x).
    [[nodiscard]] Stencil stiffness(const Anisotropy& anisotropy, const Plane& weight) const;
    [[nodiscard]] Stencil stiffness(const Anisotropy& anisotropy) const;

    /// log det (M + length^2 L)
    [[nodiscard]] double logDeterminant(double length, const Anisotropy& anisotropy, Workers& workers) const;
    /// (M + length^2 L)^-1 x
    [[nodiscard]] Plane solve(double length, const Anisotropy& anisotropy, const Plane& x, Workers& workers) const;

private:
    [[nodiscard]] Spectrum shorterSpectrum(bool withVectors) const;
    /// Pivots of the tridiagonal system along the longer axis, for each eigenvector of the shorter (one a row).
    [[nodiscard]] Plane pivots(double length) const;
    [[nodiscard]] Vector entries(double length, const Anisotropy& anisotropy) const;

    Chain mX;
    Chain mY;
    Plane mMass;
    bool mLongInX;
    Eigen::ArrayXd mEigenvalues;
    /// Only solve() needs these, and a tile never calls it.
    mutable Matrix mEigenvectors;
    mutable std::once_flag mVectorsFound;
    /// An anisotropic operator does not separate, and is factorised instead.
    std::shared_ptr<const Dissection> mDissection;
};

} // namespace chs
