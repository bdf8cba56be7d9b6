// Where each element of a symmetric matrix over a basis is kept.
//
// The block of two fields is the Kronecker product of a band in y and a band in x, so any element is found in
// constant time, and a raster's Gram matrix is one separable operation. Rows of fixed effects are dense.
#pragma once

#include "core/math/dissection.h"
#include "core/model/design/basis.h"

namespace chs {

/// Along one axis, node j of the row field meets the nodes low[j] ... high[j] of the column field.
struct Band {
    std::vector<int> low;
    std::vector<int> high;
    std::vector<int> base; ///< Pair (j, k) has the number base[j] + k
    int size = 0;

    /// Lets the nodes rowFirst ... rowLast meet columnFirst ... columnLast.
    void include(int rowFirst, int rowLast, int columnFirst, int columnLast);
    bool operator==(const Band&) const = default;
};

/// A block on the diagonal holds both triangles.
struct Block {
    Band x;
    Band y;
    Index offset = 0;

    [[nodiscard]] Index size() const { return Index{x.size} * y.size; }
    [[nodiscard]] Index at(int rowX, int rowY, int columnX, int columnY) const {
        return offset + Index{y.base[rowY] + columnY} * x.size + x.base[rowX] + columnX;
    }
    bool operator==(const Block&) const = default;
};

class Layout {
public:
    Layout() = default;
    /// Starts with the diagonal. Widen the blocks, then call finish().
    explicit Layout(Basis basis);
    void finish();
    /// False if a band does not suit the basis, as may happen to one that was read from a file.
    [[nodiscard]] bool sound() const;
    /// Makes room for any support that measures at most `size` each way.
    void widenFor(Point size);

    [[nodiscard]] const Basis& basis() const { return mBasis; }
    /// rowField >= columnField
    [[nodiscard]] Block& block(int rowField, int columnField) { return mBlocks[blockNumber(rowField, columnField)]; }
    [[nodiscard]] const Block& block(int rowField, int columnField) const {
        return mBlocks[blockNumber(rowField, columnField)];
    }
    [[nodiscard]] std::vector<Block>& blocks() { return mBlocks; }
    [[nodiscard]] const std::vector<Block>& blocks() const { return mBlocks; }
    /// Where the row of a fixed effect starts. It has an element for every node.
    [[nodiscard]] Index fixedRow(int node) const { return mFixedOffset + Index{node - mFirstFixed} * mNodes; }
    [[nodiscard]] Index size() const { return fixedRow(mNodes); }

    /// out += scale G values G, where G = diag(multipliers) is constant within each field.
    void addScaled(const Vector& values, double scale, const Vector& multipliers, Vector& out, Workers& workers) const;
    /// trace(G a G b)
    [[nodiscard]] double trace(const Vector& a, const Vector& multipliers, const Vector& b) const;
    /// values += columns columns'
    void addOuter(const Eigen::MatrixXf& columns, Vector& values, Workers& workers) const;
    /// The same matrix in this layout, which must include the narrower one.
    [[nodiscard]] Vector widened(const Layout& narrower, const Vector& values) const;

    /// The pattern of [H A'; A -D], where A holds `wide`: this layout's entries, those of A, then the diagonal of D.
    [[nodiscard]] Pattern augmentedPattern(const SparseRows& wide) const;
    /// Writes A and -D after the values of H.
    void augment(const SparseRows& wide, const Vector& variances, Vector& values) const;

private:
    static int blockNumber(int rowField, int columnField) { return rowField * (rowField + 1) / 2 + columnField; }

    Basis mBasis;
    std::vector<Block> mBlocks;
    Index mFixedOffset = 0;
    int mFirstFixed = 0;
    int mNodes = 0;
};

} // namespace chs
