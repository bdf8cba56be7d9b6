#include "core/math/small.h"

#include "core/math/kernels.h"

#include <Eigen/Cholesky>
#include <Eigen/Eigenvalues>

namespace chs {

Spectrum spectrumOf(const Matrix& symmetric) {
    const Eigen::SelfAdjointEigenSolver<Matrix> solver(symmetric);
    return {solver.eigenvalues(), solver.eigenvectors()};
}

Spectrum spectrumOfTridiagonal(const Vector& diagonal, const Vector& beside, bool withVectors) {
    Eigen::SelfAdjointEigenSolver<Matrix> solver;
    solver.computeFromTridiagonal(diagonal, beside, withVectors ? Eigen::ComputeEigenvectors : Eigen::EigenvaluesOnly);
    return {solver.eigenvalues(), withVectors ? solver.eigenvectors() : Matrix()};
}

Matrix rootOfPower(const Matrix& symmetric, double power, double least) {
    Spectrum spectrum = spectrumOf(symmetric);
    for (Index k = 0; k < symmetric.cols(); ++k) {
        spectrum.vectors.col(k) *= std::pow(std::fmax(spectrum.values[k], least), power / 2);
    }
    return spectrum.vectors;
}

Solution solvePositive(const Matrix& symmetric, const Vector& side) {
    const Eigen::LLT<Matrix> factor(symmetric);
    return {factor.solve(side),
            factor.info() == Eigen::Success ? 2 * factor.matrixLLT().diagonal().array().log().sum() : missing};
}

Matrix times(const Matrix& a, const Matrix& b) {
    Matrix c = Matrix::Zero(a.rows(), b.cols());
    kernels::multiply({static_cast<int>(a.rows()),
                       static_cast<int>(b.cols()),
                       static_cast<int>(b.rows()),
                       1,
                       {a.data(), 1, a.rows()},
                       {b.data(), b.rows(), 1},
                       nullptr,
                       c.data(),
                       a.rows()});
    return c;
}

} // namespace chs
