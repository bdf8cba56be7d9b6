#include "core/math/kronecker.h"

#include "core/math/kernels.h"
#include "core/math/types.h"

#include <algorithm>

namespace chs {

Kronecker::Kronecker(SparseRows x, SparseRows y, int inColumns, int inRows)
    : mX(std::move(x)), mY(std::move(y)), mXTransposed(mX.transposed(inColumns)), mYTransposed(mY.transposed(inRows)) {}

void Kronecker::add(const RowReader& in, double scale, double* out, Workers& workers) const {
    const Index columns = mX.rows();
    // Each task first maps, along x, the input rows that its output rows need.
    const Index grain = std::clamp<Index>(64 * mY.rows() / std::max<Index>(1, mYTransposed.rows()), 8, 64);
    workers.forRanges(mY.rows(), grain, [&](Index begin, Index end) {
        std::vector<int> needed(mY.index.begin() + static_cast<Index>(mY.start[begin]),
                                mY.index.begin() + static_cast<Index>(mY.start[end]));
        std::sort(needed.begin(), needed.end());
        needed.erase(std::unique(needed.begin(), needed.end()), needed.end());
        Matrix mapped(columns, countOf(needed));
        Vector scratch(mXTransposed.rows());
        for (int k = 0; k < countOf(needed); ++k) {
            const double* row = in(needed[k], scratch.data());
            for (Index c = 0; c < columns; ++c) {
                mapped(c, k) = scale * mX.dot(c, row);
            }
        }
        std::vector<const double*> terms;
        for (Index r = begin; r < end; ++r) {
            terms.clear();
            for (std::size_t e = mY.start[r]; e < mY.start[r + 1]; ++e) {
                const auto k = std::lower_bound(needed.begin(), needed.end(), mY.index[e]) - needed.begin();
                terms.push_back(mapped.col(k).data());
            }
            kernels::combine(static_cast<int>(columns), countOf(terms), terms.data(), mY.value.data() + mY.start[r],
                             out + r * columns);
        }
    });
}

void Kronecker::add(const double* in, double scale, double* out, Workers& workers) const {
    add([&](int j, double* /*scratch*/) { return in + j * mXTransposed.rows(); }, scale, out, workers);
}

void Kronecker::addTransposed(const double* out, double* in, Workers& workers) const {
    const Index columns = mX.rows();
    const SparseRows& byInput = mYTransposed;
    workers.forRanges(byInput.rows(), 16, [&](Index begin, Index end) {
        Vector gathered(columns);
        std::vector<const double*> terms;
        for (Index j = begin; j < end; ++j) {
            if (byInput.empty(j)) {
                continue;
            }
            terms.clear();
            for (std::size_t e = byInput.start[j]; e < byInput.start[j + 1]; ++e) {
                terms.push_back(out + byInput.index[e] * columns);
            }
            gathered.setZero();
            kernels::combine(static_cast<int>(columns), countOf(terms), terms.data(),
                             byInput.value.data() + byInput.start[j], gathered.data());
            for (Index i = 0; i < mXTransposed.rows(); ++i) {
                in[j * mXTransposed.rows() + i] += mXTransposed.dot(i, gathered.data());
            }
        }
    });
}

} // namespace chs
