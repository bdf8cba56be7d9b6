// The equations for the gaps in a window of cells, under a Markov field of those cells with an unknown level.
#pragma once

#include "core/infer/cell_prior.h"
#include "core/math/cholesky.h"

namespace chs {

/// The unknowns are the gaps, the border, the cells beside either, and last the level. Call factor(), then fill() for
/// each set of values, and then invert() if variances are wanted.
class GapSystem {
public:
    using Plane = CellPrecision::Plane;
    using Mask = Eigen::Array<bool, Eigen::Dynamic, Eigen::Dynamic>;
    /// Of a cell and its eight neighbours, row by row.
    using Neighbourhood = Eigen::Matrix<float, 9, 9>;

    GapSystem(const CellPrior& prior, const Mask& known, bool withMargin);

    /// That of equations for every node which are as dear to solve.
    [[nodiscard]] double band() const { return mReach * countOf(mNodes) / static_cast<double>(mKnown.size()); }
    /// False if it is singular.
    [[nodiscard]] bool factor(Workers& workers);
    /// What `values` holds in the gaps is ignored.
    void fill(const Plane& values);
    /// Gives these means and variances to some gaps, which are numbered row by row. False if it becomes singular.
    [[nodiscard]] bool meet(const std::vector<Index>& cells, const Vector& means, const Vector& variances);
    /// The values with their gaps filled. It first takes one step towards the solution under the closer precision.
    [[nodiscard]] Plane finish();
    /// After finish(): the inverse covariance of the known cells times their values.
    [[nodiscard]] Plane alpha() const;

    void invert();
    /// Of each cell, given all the others that are known.
    [[nodiscard]] Plane variances() const;
    /// The covariance around each cell that is a gap or lies beside one, and that cell's number. The reach must be 2
    /// or more.
    [[nodiscard]] std::vector<std::pair<Index, Neighbourhood>> neighbourhoods() const;

private:
    [[nodiscard]] int level() const { return countOf(mNodes); }
    [[nodiscard]] Plane cellsOf(const Plane& nodes) const;
    [[nodiscard]] Plane filled() const;
    /// Calls visit(unknown, other, di, dj) for the lower triangle among the nodes, in the order of the entries.
    template <typename Visit> void forEachEntry(const Visit& visit) const;
    [[nodiscard]] Pattern assemble();

    CellPrecision mPrecision;
    CellPrecision mCloser;
    int mReach;
    Mask mKnown;
    Plane mValues;            ///< Zero where they are not known
    Eigen::ArrayXXi mUnknown; ///< Each node's number among the unknowns, or -1
    std::vector<std::pair<int, int>> mNodes;
    std::vector<double> mEntries;
    std::vector<int> mDiagonal; ///< Each unknown's place among the entries
    std::optional<Cholesky> mCholesky;
    Vector mSide;
    Vector mSolution; ///< What it adds to mValues
    Vector mInverse;
};

} // namespace chs
