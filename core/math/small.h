// Eigen's decompositions of small symmetric matrices, compiled once.
#pragma once

#include "core/math/types.h"

namespace chs {

struct Spectrum {
    Vector values; ///< Ascending
    Matrix vectors;
};

Spectrum spectrumOf(const Matrix& symmetric);
Spectrum spectrumOfTridiagonal(const Vector& diagonal, const Vector& beside, bool withVectors);

/// R with R R' = symmetric^power, where eigenvalues below `least` count as `least`. Its columns are orthogonal.
Matrix rootOfPower(const Matrix& symmetric, double power, double least);

struct Solution {
    Vector x;
    double logDeterminant = 0; ///< NaN if the matrix is not positive definite
};

Solution solvePositive(const Matrix& symmetric, const Vector& side);

/// a b, for matrices of any size, without instantiating Eigen's products.
Matrix times(const Matrix& a, const Matrix& b);

} // namespace chs
