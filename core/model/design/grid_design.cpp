#include "core/model/design/grid_design.h"

#include "core/math/kernels.h"
#include "core/math/pages.h"

namespace chs {
namespace {

constexpr Index cachedCells = 2048;

// Calls visit(row node, column node, weight) for the pairs that one cell joins along an axis.
template <typename Visit>
void forEachPair(const SparseRows& rows, const SparseRows& columns, Index cell, const Visit& visit) {
    for (std::size_t a = rows.start[cell]; a < rows.start[cell + 1]; ++a) {
        for (std::size_t b = columns.start[cell]; b < columns.start[cell + 1]; ++b) {
            visit(rows.index[a], columns.index[b], rows.value[a] * columns.value[b]);
        }
    }
}

void widenBand(Band& band, const SparseRows& rows, const SparseRows& columns, double leastPair) {
    for (Index c = 0; c < rows.rows(); ++c) {
        forEachPair(rows, columns, c, [&](int row, int column, double weight) {
            if (std::abs(weight) >= leastPair) {
                band.include(row, row, column, column);
            }
        });
    }
}

// A pair that lies beyond the band counts as the nearest one within it.
SparseRows pairs(const Band& band, const SparseRows& rows, const SparseRows& columns) {
    SparseRows result;
    for (Index c = 0; c < rows.rows(); ++c) {
        forEachPair(rows, columns, c, [&](int row, int column, double weight) {
            if (band.low[row] <= band.high[row]) {
                result.add(band.base[row] + std::clamp(column, band.low[row], band.high[row]), weight);
            }
        });
        result.endRow();
    }
    return result;
}

} // namespace

GridDesign::GridDesign(const Basis& basis, const Supports& supports, Loadings terms, const DesignOptions& options)
    : mBasis(basis), mLoadings(std::move(terms)), mRows(supports.count()), mColumns(supports.window().columns),
      mLeastPair(options.leastPair) {
    std::vector<double> across;
    std::vector<double> down;
    for (const int field : mLoadings.fields) {
        const Lattice& lattice = basis.fields[field];
        const bool first = mOperators.empty();
        mOperators.emplace_back(lattice.x.means(supports.xEdges(), first ? &across : nullptr),
                                lattice.y.means(supports.yEdges(), first ? &down : nullptr), lattice.x.nodes(),
                                lattice.y.nodes());
    }
    if (Vector* coverage = options.coverage) {
        coverage->setOnes(mRows);
        for (Index r = 0; r < countOf(down); ++r) {
            coverage->segment(r * mColumns, mColumns) = down[r] * Vector::Map(across.data(), mColumns);
        }
    }
}

void GridDesign::addFields(const Vector& x, Vector& out, Workers& workers) const {
    for (int t = 0; t < countOf(mOperators); ++t) {
        const int field = mLoadings.fields[t];
        const auto nodes = x.segment(mBasis.firstNode(field), mBasis.fields[field].nodes());
        if (!nodes.isZero(0)) {
            mOperators[t].add(nodes.data(), 1, out.data(), workers);
        }
    }
}

void GridDesign::addFieldsTransposed(const Vector& v, double* out, Workers& workers) const {
    for (int t = 0; t < countOf(mOperators); ++t) {
        mOperators[t].addTransposed(v.data(), out + mBasis.firstNode(mLoadings.fields[t]), workers);
    }
}

Vector GridDesign::sumBlocks(Index size, const std::function<void(Index, Index, double*)>& fill,
                             Workers& workers) const {
    Matrix sums = Matrix::Zero(size, mRows / cheapGrain + 1);
    workers.forRanges(mRows, cheapGrain, [&](Index first, Index end) {
        for (Index begin = first; begin < end; begin += cachedCells) {
            fill(begin, std::min(cachedCells, end - begin), sums.col(first / cheapGrain).data());
        }
    });
    return sums.rowwise().sum();
}

Vector GridDesign::apply(const Vector& x, Workers& workers) const {
    double level = 0;
    for (const int node : mLoadings.constants) {
        level += x[node];
    }
    Vector out(mRows);
    preferLargePages(out);
    workers.forRanges(mRows, cheapGrain, [&](Index begin, Index end) {
        out.segment(begin, end - begin).setConstant(level);
        for (Index k = 0; k < mLoadings.columns.cols(); ++k) {
            if (const double slope = x[mLoadings.firstColumn + k]; slope != 0) {
                kernels::addSingles(end - begin, slope, &mLoadings.columns(begin, k), &out[begin]);
            }
        }
    });
    addFields(x, out, workers);
    return out;
}

void GridDesign::addTransposed(const Vector& v, Vector& out, Workers& workers) const {
    addFieldsTransposed(v, out.data(), workers);
    const Index count = mLoadings.columns.cols();
    const auto fill = [&](Index begin, Index cells, double* sums) {
        for (Index k = 0; k < count; ++k) {
            sums[k] += kernels::dotSingles(cells, &mLoadings.columns(begin, k), &v[begin]);
        }
        sums[count] += v.segment(begin, cells).sum();
    };
    const Vector sums = sumBlocks(count + 1, fill, workers);
    out.segment(mLoadings.firstColumn, count) += sums.head(count);
    for (const int node : mLoadings.constants) {
        out[node] += sums[count];
    }
}

void GridDesign::addRow(Index row, double weight, RowSum& sum) const {
    const Index r = row / mColumns;
    const Index c = row % mColumns;
    for (int t = 0; t < countOf(mOperators); ++t) {
        const SparseRows& x = mOperators[t].x();
        const SparseRows& y = mOperators[t].y();
        const int first = mBasis.firstNode(mLoadings.fields[t]);
        const int stride = mBasis.fields[mLoadings.fields[t]].x.nodes();
        for (std::size_t a = y.start[r]; a < y.start[r + 1]; ++a) {
            for (std::size_t b = x.start[c]; b < x.start[c + 1]; ++b) {
                sum.add(first + y.index[a] * stride + x.index[b], weight * y.value[a] * x.value[b]);
            }
        }
    }
    for (const int node : mLoadings.constants) {
        sum.add(node, weight);
    }
    for (int k = 0; k < mLoadings.columns.cols(); ++k) {
        sum.add(mLoadings.firstColumn + k, weight * mLoadings.columns(row, k));
    }
}

void GridDesign::widen(Layout& layout) const {
    for (int a = 0; a < countOf(mOperators); ++a) {
        for (int b = 0; b <= a; ++b) {
            Block& block = layout.block(mLoadings.fields[a], mLoadings.fields[b]);
            widenBand(block.x, mOperators[a].x(), mOperators[b].x(), mLeastPair);
            widenBand(block.y, mOperators[a].y(), mOperators[b].y(), mLeastPair);
        }
    }
}

Kronecker GridDesign::pairOperator(const Layout& layout, int rowTerm, int columnTerm) const {
    const Block& block = layout.block(mLoadings.fields[rowTerm], mLoadings.fields[columnTerm]);
    const Kronecker& a = mOperators[rowTerm];
    const Kronecker& b = mOperators[columnTerm];
    return {pairs(block.x, a.x(), b.x()), pairs(block.y, a.y(), b.y()), block.x.size, block.y.size};
}

void GridDesign::addGram(const Layout& layout, const Vector& weights, Vector& values, Workers& workers) const {
    for (int a = 0; a < countOf(mOperators); ++a) {
        for (int b = 0; b <= a; ++b) {
            const Index offset = layout.block(mLoadings.fields[a], mLoadings.fields[b]).offset;
            pairOperator(layout, a, b).addTransposed(weights.data(), values.data() + offset, workers);
        }
    }
    const int nodes = mBasis.nodes();
    Vector row = Vector::Zero(nodes);
    addTransposed(weights, row, workers);
    for (const int node : mLoadings.constants) {
        values.segment(layout.fixedRow(node), nodes) += row;
    }
    const Index count = mLoadings.columns.cols();
    const auto fill = [&](Index begin, Index cells, double* sums) {
        std::array<double, cachedCells> weighted{};
        for (Index k = 0; k < count; ++k) {
            kernels::multiplySingles(cells, &mLoadings.columns(begin, k), &weights[begin], weighted.data());
            for (Index l = 0; l <= k; ++l) {
                sums[k * count + l] += kernels::dotSingles(cells, &mLoadings.columns(begin, l), weighted.data());
            }
        }
    };
    const Vector products = sumBlocks(count * count, fill, workers);
    Vector weighted(count > 0 ? mRows : 0);
    preferLargePages(weighted);
    for (Index k = 0; k < count; ++k) {
        double* own = &values[layout.fixedRow(mLoadings.firstColumn + static_cast<int>(k))];
        workers.forRanges(mRows, cheapGrain, [&](Index begin, Index end) {
            kernels::multiplySingles(end - begin, &mLoadings.columns(begin, k), &weights[begin], &weighted[begin]);
        });
        addFieldsTransposed(weighted, own, workers);
        for (const int node : mLoadings.constants) {
            own[node] += row[mLoadings.firstColumn + k];
        }
        for (Index l = 0; l < count; ++l) {
            own[mLoadings.firstColumn + l] += products[std::max(k, l) * count + std::min(k, l)];
        }
    }
}

Vector GridDesign::variances(const Layout& layout, const Vector& s, Workers& workers) const {
    // The covariance of a fixed effect with a field stands on both sides of the diagonal.
    const auto rowOf = [&](int node) {
        Vector row = s.segment(layout.fixedRow(node), mBasis.nodes());
        row.head(mBasis.firstFixed()) *= 2;
        return row;
    };
    Vector level = Vector::Zero(mBasis.nodes());
    for (const int node : mLoadings.constants) {
        level += rowOf(node);
    }
    // So does that of two fixed effects: count it twice from the earlier one and not at all from the later.
    const Index count = mLoadings.columns.cols();
    level.segment(mLoadings.firstColumn, count) *= 2;
    Vector out = apply(level, workers);
    Vector factor;
    resizeLarge(factor, count > 0 ? mRows : 0);
    factor.setZero();
    for (int k = 0; k < count; ++k) {
        const Vector row = rowOf(mLoadings.firstColumn + k);
        addFields(row, factor, workers);
        workers.forRanges(mRows, cachedCells * 4, [&](Index begin, Index end) {
            for (int l = k; l < count; ++l) {
                kernels::addSingles(end - begin, (l == k ? 1 : 2) * row[mLoadings.firstColumn + l],
                                    &mLoadings.columns(begin, l), &factor[begin]);
            }
            kernels::multiplySingles(end - begin, &mLoadings.columns(begin, k), &factor[begin], &factor[begin]);
            out.segment(begin, end - begin) += factor.segment(begin, end - begin);
            factor.segment(begin, end - begin).setZero();
        });
    }
    for (int a = 0; a < countOf(mOperators); ++a) {
        for (int b = 0; b <= a; ++b) {
            const Index offset = layout.block(mLoadings.fields[a], mLoadings.fields[b]).offset;
            pairOperator(layout, a, b).add(s.data() + offset, a == b ? 1 : 2, out.data(), workers);
        }
    }
    return out;
}

} // namespace chs
