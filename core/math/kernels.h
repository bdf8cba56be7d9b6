// Dense kernels, compiled for several instruction sets and chosen when first called.
//
// They stand in for BLAS, whose thread settings are global to the host and change its rounding.
#pragma once

#include <cstddef>

namespace chs::kernels {

/// Element (i, j) is at data[i * rowStep + j * columnStep].
struct View {
    const double* data;
    std::ptrdiff_t rowStep;
    std::ptrdiff_t columnStep;
};

inline constexpr int noBand = 1 << 30;

/// C += alpha A diag(scale) B', with A m x k, B n x k, and C m x n stored by columns.
struct Product {
    int m = 0;
    int n = 0;
    int k = 0;
    double alpha = 1;
    View a{};
    View b{};
    const double* scale = nullptr; ///< Null for the identity
    double* c = nullptr;
    std::ptrdiff_t cStep = 0;
    /// Elements with j > i + band are not needed and may be left as they are.
    int band = noBand;
    /// If true, C is set and not added to, so it need hold no numbers.
    bool overwrite = false;
};

void multiply(const Product& product);

/// The elements from `first` on, in stretches that end at ends[0], ends[1] ... and whose places are consecutive.
struct Runs {
    int first;
    const int* ends;
    const int* lastEnd; ///< Past the last
    const int* place;
};
/// to[place[i] - shift] += from[i]
void addRuns(const Runs& runs, const double* from, int shift, double* to);
/// to[i] = from[place[i]]
void copyRuns(const Runs& runs, const double* from, double* to);

/// y += sum over j < count of weights[j] * columns[j], each of n elements.
void combine(int n, int count, const double* const* columns, const double* weights, double* y);

/// Covariates are kept in single precision, and used in double: y += alpha x; x'y; and out = x y, by elements.
void addSingles(std::ptrdiff_t n, double alpha, const float* x, double* y);
double dotSingles(std::ptrdiff_t n, const float* x, const double* y);
void multiplySingles(std::ptrdiff_t n, const float* x, const double* y, double* out);

/// LDL' of the first columns of a matrix with `rows` rows, in place: L below the diagonal, D in `pivots`.
void factorColumns(int rows, int columns, double* a, std::ptrdiff_t step, double* pivots);

/// The four actions of a unit lower trapezoid L (rows x columns, completed by the identity) on a vector.
enum class Action { Solve, SolveTransposed, Multiply, MultiplyTransposed };
void act(Action action, int rows, int columns, const double* l, double* x);

} // namespace chs::kernels
