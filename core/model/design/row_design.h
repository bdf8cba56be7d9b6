// The design of any supports, as explicit sparse rows.
#pragma once

#include "core/model/design/design.h"

namespace chs {

class RowDesign final : public Design {
public:
    RowDesign(Basis basis, SparseRows rows, bool allowWide, Workers& workers);

    /// The same pattern and wide rows, with values that lie a share of the way to new ones.
    [[nodiscard]] std::unique_ptr<RowDesign> movedTowards(const std::vector<double>& values, double share) const;

    [[nodiscard]] Index rows() const override { return mRows.rows(); }
    [[nodiscard]] Vector apply(const Vector& x, Workers& workers) const override;
    void addTransposed(const Vector& v, Vector& out, Workers& workers) const override;
    void addRow(Index row, double weight, RowSum& sum) const override;
    void widen(Layout& layout) const override;
    void addGram(const Layout& layout, const Vector& weights, Vector& values, Workers& workers) const override;
    [[nodiscard]] Vector variances(const Layout& layout, const Vector& s, Workers& workers) const override;

private:
    /// Neighbouring nodes along x in one field. The field after the last stands for the fixed effects.
    struct Run {
        int field;
        int x;
        int y;
        int node;
        int count;
        const double* values;
    };
    /// The nodes that a row reaches in one field.
    struct Extent {
        int field;
        int xFirst;
        int xLast;
        int yFirst;
        int yLast;
    };

    void findRuns(Index row, std::vector<Run>& runs) const;
    static void findExtents(const std::vector<Run>& runs, int fields, std::vector<Extent>& extents);
    template <typename Visit>
    void forEachPair(const Layout& layout, const Run& run, const std::vector<Run>& runs, const Visit& visit) const;
    void chooseWideRows(Workers& workers);
    void copyWideRows();

    Basis mBasis;
    std::vector<int> mFirstNodes;
    SparseRows mRows;
    std::vector<char> mWide;
};

} // namespace chs
