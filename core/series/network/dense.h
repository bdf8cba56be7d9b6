// Products and inverses of dense matrices, through the engine's own kernels.
#pragma once

#include "core/math/types.h"

namespace chs::series {

enum class Turn { Neither, First, Second };

/// c += alpha a b, with at most one of the two transposed.
void addProduct(Matrix& c, double alpha, const Matrix& a, const Matrix& b, Turn turn = Turn::Neither);
Matrix product(const Matrix& a, const Matrix& b, Turn turn = Turn::Neither);

struct Inverse {
    Matrix matrix;
    double logDeterminant = 0; ///< Of the matrix that was given; NaN unless it is positive definite
};

Inverse inverseOf(const Matrix& symmetric);

/// The dot product of each column of a with that of b.
Vector columnDots(const Matrix& a, const Matrix& b);

} // namespace chs::series
