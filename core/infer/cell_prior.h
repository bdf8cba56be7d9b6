// The values of a raster's cells as a Markov field of their own.
//
// Where the knots divide each cell evenly, its value (splines, fine variation and noise) has a known spectrum. The
// reciprocal of that is close to a polynomial in the Laplacians of the two axes, and so to a sparse precision
// (compare Rue and Tjelmeland 2002). Cells with values then drop out of the equations, and only the gaps remain.
#pragma once

#include "core/infer/cell_spectrum.h"

#include <optional>

namespace chs {

struct CellPrior {
    /// Empty unless a polynomial of low degree comes close to the spectrum.
    static std::optional<CellPrior> of(const CellSpectrum& spectrum, int leastReach);

    /// The precision is the sum of coefficient (a, b) times M Lx^a Ly^b, with second differences for Lx and Ly.
    Matrix coefficients;
    /// The same of a higher degree, which is too wide to factorise but serves to correct the means.
    Matrix closer;
    /// The variances that a cell's value has beyond that of the splines.
    double fine = 0;
    double noise = 0;
};

/// That precision over a window of cells. Further nodes on each side may carry it away from the edge; without them the
/// field is mirrored there.
class CellPrecision {
public:
    using Plane = Eigen::ArrayXXd;

    CellPrecision(const Matrix& coefficients, int columns, int rows, bool withMargin);

    /// How many cells apart two values may be, along each axis, and still be coupled.
    [[nodiscard]] int reach() const { return mReach; }
    /// The number of nodes beyond each side.
    [[nodiscard]] int border() const { return mBorder; }
    /// Between node (i, j) and node (i + di, j + dj).
    [[nodiscard]] double at(Index i, Index j, int di, int dj) const {
        double sum = 0;
        for (std::size_t a = 0; a < mAcross.size(); ++a) {
            sum += mAcross[a](i, mReach + di) * mDown[a](j, mReach + dj);
        }
        return sum;
    }
    [[nodiscard]] Plane operator*(const Plane& x) const;
    /// Its product with a level of one everywhere.
    [[nodiscard]] const Plane& rowSums() const { return mRowSums; }

private:
    int mReach;
    int mBorder;
    /// It is the sum of the Kronecker products of these. Each holds a banded matrix, with one diagonal in a column.
    std::vector<Plane> mAcross;
    std::vector<Plane> mDown;
    Plane mRowSums;
};

} // namespace chs
