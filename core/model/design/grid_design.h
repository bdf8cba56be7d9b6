// The design of a rectilinear raster: By (x) Bx for each field, never built.
#pragma once

#include "core/math/kronecker.h"
#include "core/model/design/design.h"

namespace chs {

class GridDesign final : public Design {
public:
    GridDesign(const Basis& basis, const Supports& supports, Loadings terms, const DesignOptions& options);

    [[nodiscard]] Index rows() const override { return mRows; }
    [[nodiscard]] Vector apply(const Vector& x, Workers& workers) const override;
    void addTransposed(const Vector& v, Vector& out, Workers& workers) const override;
    void addRow(Index row, double weight, RowSum& sum) const override;
    void widen(Layout& layout) const override;
    void addGram(const Layout& layout, const Vector& weights, Vector& values, Workers& workers) const override;
    [[nodiscard]] Vector variances(const Layout& layout, const Vector& s, Workers& workers) const override;

private:
    /// Takes the block of two of its fields to the cells: each weight is a product of the two fields' weights.
    [[nodiscard]] Kronecker pairOperator(const Layout& layout, int rowTerm, int columnTerm) const;

    /// out += the fields' part of A x
    void addFields(const Vector& x, Vector& out, Workers& workers) const;
    void addFieldsTransposed(const Vector& v, double* out, Workers& workers) const;
    /// The sum over the cells of fill(begin, count, sums), in blocks that stay in the cache.
    [[nodiscard]] Vector sumBlocks(Index size, const std::function<void(Index, Index, double*)>& fill,
                                   Workers& workers) const;

    Basis mBasis;
    Loadings mLoadings;
    Index mRows;
    Index mColumns;
    double mLeastPair;
    std::vector<Kronecker> mOperators; ///< One for each of mLoadings.fields
};

} // namespace chs
