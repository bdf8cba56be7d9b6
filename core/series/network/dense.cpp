#include "core/series/network/dense.h"

#include "core/math/kernels.h"

#include <cmath>

namespace chs::series {
namespace {

// W = L^-1 for a = L L', by halves, so that nearly all the work is in products.
Matrix inverseRoot(Matrix a, double& logDeterminant) {
    const Index n = a.rows();
    Matrix w = Matrix::Zero(n, n);
    if (n <= 16) {
        w.setIdentity();
        for (Index j = 0; j < n; ++j) {
            const double pivot = a(j, j) > 0 ? std::sqrt(a(j, j)) : missing;
            logDeterminant += 2 * std::log(pivot);
            for (Index k = 0; k <= j; ++k) {
                w(j, k) /= pivot;
            }
            for (Index i = j + 1; i < n; ++i) {
                a(i, j) /= pivot;
                for (Index k = 0; k <= j; ++k) {
                    w(i, k) -= a(i, j) * w(j, k);
                }
                for (Index k = j + 1; k <= i; ++k) {
                    a(i, k) -= a(i, j) * a(k, j);
                }
            }
        }
        return w;
    }
    const Index top = n / 2;
    const Index rest = n - top;
    const Matrix first = inverseRoot(a.topLeftCorner(top, top), logDeterminant);
    const Matrix below = product(a.bottomLeftCorner(rest, top), first, Turn::Second);
    Matrix schur = a.bottomRightCorner(rest, rest);
    addProduct(schur, -1, below, below, Turn::Second);
    const Matrix second = inverseRoot(std::move(schur), logDeterminant);
    w.topLeftCorner(top, top) = first;
    w.bottomRightCorner(rest, rest) = second;
    w.bottomLeftCorner(rest, top) = -product(second, product(below, first));
    return w;
}

} // namespace

void addProduct(Matrix& c, double alpha, const Matrix& a, const Matrix& b, Turn turn) {
    const auto view = [](const Matrix& m, bool turned) {
        return turned ? kernels::View{m.data(), m.rows(), 1} : kernels::View{m.data(), 1, m.rows()};
    };
    if (c.size() > 0 && a.size() > 0) {
        kernels::multiply({static_cast<int>(c.rows()), static_cast<int>(c.cols()),
                           static_cast<int>(turn == Turn::First ? a.rows() : a.cols()), alpha,
                           view(a, turn == Turn::First), view(b, turn != Turn::Second), nullptr, c.data(), c.rows()});
    }
}

Matrix product(const Matrix& a, const Matrix& b, Turn turn) {
    Matrix c = Matrix::Zero(turn == Turn::First ? a.cols() : a.rows(), turn == Turn::Second ? b.rows() : b.cols());
    addProduct(c, 1, a, b, turn);
    return c;
}

Inverse inverseOf(const Matrix& symmetric) {
    Inverse result;
    const Matrix root = inverseRoot(symmetric, result.logDeterminant);
    result.matrix = product(root, root, Turn::First);
    return result;
}

Vector columnDots(const Matrix& a, const Matrix& b) {
    Vector dots(a.cols());
    for (Index j = 0; j < a.cols(); ++j) {
        dots[j] = a.col(j).dot(b.col(j));
    }
    return dots;
}

} // namespace chs::series
