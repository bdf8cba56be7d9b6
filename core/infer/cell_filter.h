// Kriging from a window of cells that has no gaps, as a filter.
//
// With the field mirrored at the window's edges, cosine waves are independent under the prior. Each wave of the cells
// is the sum of a few waves of the nodes, among which it is shared out by their variances. No system is solved.
#pragma once

#include "core/infer/cell_spectrum.h"

namespace chs {

/// Planes of cells and of nodes have x along their columns.
class CellFilter {
public:
    CellFilter(const CellSpectrum& spectrum, int columns, int rows);

    /// The splines along an axis, with positions in cells.
    [[nodiscard]] const Axis& axis(int which) const { return mWaves.at(which).axis; }
    /// The posterior mean of the nodes, with the level.
    [[nodiscard]] Matrix nodes(const Matrix& cells) const;
    /// C^-1 (cells - level), where C is the cells' covariance.
    [[nodiscard]] Matrix alpha(const Matrix& cells) const;
    /// The diagonal of C^-1, away from the edges.
    [[nodiscard]] double diagonal() const;
    /// The posterior covariance among a block of nodes, which are numbered row by row.
    [[nodiscard]] Matrix covariance(const Window& block) const;

private:
    struct Waves {
        Waves(const CellSpectrum& spectrum, int which, int cells);

        Axis axis;
        Vector frequencies; ///< Of the nodes' waves
        Matrix atCells;     ///< cells x the cells' waves; orthonormal
        Matrix atNodes;     ///< nodes x the nodes' waves
        Matrix folding;     ///< the cells' waves x the nodes' waves: what the one has of the other
    };

    /// The waves of C^-1 (cells - level).
    [[nodiscard]] Matrix whitened(const Matrix& cells) const;
    /// The nodes' waves from those of an alpha.
    [[nodiscard]] Matrix shared(const Matrix& alpha) const;

    std::array<Waves, 2> mWaves;
    Matrix mVariances; ///< Of the nodes' waves
    Matrix mInverse;   ///< The reciprocal variances of the cells' waves
};

/// What the filter gives for an upright box of one size, by the place of its centre within a cell. It is the same in
/// every cell that lies away from the window's edges.
class BoxResponse {
public:
    /// Places along each side of a cell. Any usual ratio of cells divides it.
    static constexpr int steps = 120;

    /// `size` is in cells.
    BoxResponse(const CellSpectrum& spectrum, Point size);

    /// The splines' mean over the box at a position in cells, which must lie a cell inside the window.
    [[nodiscard]] double mean(const Matrix& nodes, Point position) const;
    /// Its posterior variance if all cells are known.
    [[nodiscard]] float variance(int x, int y) const { return mVariances(x, y); }
    /// The weights in that mean of the cell and its eight neighbours, each of which also stands for the cells beyond.
    [[nodiscard]] auto weights(int x, int y) const { return mWeights.col(x + Index{steps + 1} * y); }

private:
    CellSpectrum::Knots mKnots;
    /// For each axis: the first node that a box can reach, counted from the first of its cell; and nodes x places.
    std::array<int, 2> mFirst{};
    std::array<Matrix, 2> mMeans;
    Eigen::ArrayXXf mVariances;
    Eigen::Matrix<float, 9, Eigen::Dynamic> mWeights;
};

} // namespace chs
