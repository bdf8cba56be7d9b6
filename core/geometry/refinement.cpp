#include "core/geometry/refinement.h"

#include <algorithm>
#include <array>

namespace chs {
namespace {

// The weights of a cell's two neighbours along an axis, and its own between them.
using Weights = std::array<double, 3>;

// Quadratic B-splines, one for each cell, averaged over [from, to] of the middle one.
Weights splineMeans(double from, double to) {
    const double before = (std::pow(1 - from, 3) - std::pow(1 - to, 3)) / (6 * (to - from));
    const double after = (std::pow(to, 3) - std::pow(from, 3)) / (6 * (to - from));
    return {before, 1 - before - after, after};
}

// A neighbour that is missing, or beyond the edge, counts as the cell itself.
Eigen::Matrix3d around(const Matrix& weights, Index column, Index row) {
    return Eigen::Matrix3d::NullaryExpr([&](Index i, Index j) {
        const double value = weights(std::clamp<Index>(column + i - 1, 0, weights.rows() - 1),
                                     std::clamp<Index>(row + j - 1, 0, weights.cols() - 1));
        return std::isnan(value) ? weights(column, row) : value;
    });
}

double blend(const Eigen::Matrix3d& near, const Weights& across, const Weights& down) {
    return Eigen::Vector3d::Map(across.data()).dot(near * Eigen::Vector3d::Map(down.data()));
}

} // namespace

Surface refined(const Surface& coarse, int parts, Workers& workers) {
    const Grid& grid = coarse.grid;
    const Matrix means = Eigen::MatrixXf::Map(coarse.values.data(), grid.columns(), grid.rows()).cast<double>();
    const Weights whole = splineMeans(0, 1);
    // Stopping early leaves the shortest waves damped, so the splines do not ring at sharp edges.
    Matrix weights = means;
    for (int pass = 0; pass < 5; ++pass) {
        const Matrix last = weights;
        workers.forEach(means.cols(), [&](Index row) {
            for (Index column = 0; column < means.rows(); ++column) {
                weights(column, row) += means(column, row) - blend(around(last, column, row), whole, whole);
            }
        });
    }
    std::vector<Weights> shares(parts);
    for (int p = 0; p < parts; ++p) {
        shares[p] = splineMeans(1.0 * p / parts, (p + 1.0) / parts);
    }
    Surface fine{Grid(grid.columns() * parts, grid.rows() * parts, grid.meshColumns(), grid.meshRows(), grid.mesh()),
                 {}};
    fine.values.resize(fine.grid.cellCount());
    workers.forEach(means.cols(), [&](Index row) {
        for (Index column = 0; column < means.rows(); ++column) {
            const Eigen::Matrix3d near = around(weights, column, row);
            const double rest = means(column, row) - blend(near, whole, whole);
            for (int p = 0; p < parts * parts; ++p) {
                fine.values[(row * parts + p / parts) * fine.grid.columns() + column * parts + p % parts] =
                    static_cast<float>(rest + blend(near, shares[p % parts], shares[p / parts]));
            }
        }
    });
    return fine;
}

} // namespace chs
