#include "core/model/design/design.h"

#include "core/model/design/grid_design.h"
#include "core/model/design/row_design.h"

#include <algorithm>

namespace chs {
namespace {

// Returns the share of the shape that the first field covers.
double addRow(const Basis& basis, const Loadings& terms, const Shape& shape, Index i, SparseRows& rows) {
    double covered = 1;
    for (const int field : terms.fields) {
        const double share = basis.fields[field].addMeans(shape, basis.firstNode(field), rows);
        covered = field == terms.fields.front() ? share : covered;
    }
    for (const int node : terms.constants) {
        rows.add(node, 1);
    }
    for (int k = 0; k < terms.columns.cols(); ++k) {
        rows.add(terms.firstColumn + k, terms.columns(i, k));
    }
    return covered;
}

} // namespace

void RowSum::moveTo(SparseRows& rows) {
    std::sort(mTouched.begin(), mTouched.end());
    for (const int node : mTouched) {
        rows.add(node, mSums[node]);
        mSums[node] = 0;
        mSeen[node] = 0;
    }
    mTouched.clear();
    rows.endRow();
}

bool separable(const Basis& basis, const Supports& supports, const std::vector<int>& fields) {
    // Beyond this many knot intervals to a cell, constraints factorise faster than a wider band.
    constexpr double largestCell = 1.4;
    if (!supports.rectilinear()) {
        return false;
    }
    const Point cell = supports.grid()->cellSize();
    return std::all_of(fields.begin(), fields.end(), [&](int field) {
        const Lattice& lattice = basis.fields[field];
        return cell.x <= largestCell * lattice.x.spacing && cell.y <= largestCell * lattice.y.spacing;
    });
}

std::unique_ptr<Design> makeDesign(const Basis& basis, const Supports& supports, Loadings terms,
                                   const DesignOptions& options, Workers& workers) {
    if (separable(basis, supports, terms.fields)) {
        return std::make_unique<GridDesign>(basis, supports, std::move(terms), options);
    }
    const Index grain = supports.grid() != nullptr ? 512 : 32;
    std::vector<SparseRows> parts((supports.count() + grain - 1) / grain);
    Vector coverage = Vector::Zero(supports.count());
    workers.forRanges(supports.count(), grain, [&](Index begin, Index end) {
        SparseRows& part = parts[begin / grain];
        Shape scratch;
        for (Index i = begin; i < end; ++i) {
            if (options.values == nullptr || std::isfinite(options.values[i])) {
                coverage[i] = addRow(basis, terms, supports.shape(i, scratch), i, part);
            }
            part.endRow();
        }
    });
    SparseRows rows;
    for (SparseRows& part : parts) {
        workers.checkCancelled();
        rows.append(part);
        part = {};
    }
    if (options.coverage != nullptr) {
        *options.coverage = std::move(coverage);
    }
    return std::make_unique<RowDesign>(basis, std::move(rows), options.allowWide, workers);
}

} // namespace chs
