// Multifrontal K = L D L' of a quasi-definite matrix, with selected inversion.
//
// A general library would not do here: the engine needs elements of the inverse, negative pivots for constraints,
// the same rounding on any number of threads, and a way to stop half-way.
#pragma once

#include "core/math/dissection.h"
#include "core/math/kernels.h"
#include "core/math/scratch.h"
#include "core/math/types.h"

#include <memory>

namespace chs {

class Cholesky {
public:
    Cholesky(std::shared_ptr<const Dissection> dissection, Workers& workers);

    /// `values` follows the pattern's entries. False if a pivot has the wrong sign; the factor is then unusable.
    [[nodiscard]] bool factor(const Vector& values);
    /// log |det K|
    [[nodiscard]] double logDeterminant() const;
    /// K^-1 x, for each column.
    [[nodiscard]] Matrix solve(const Matrix& x) const;
    /// Acts with the square root R = L |D|^(1/2), for which R R' = K if K is positive definite.
    [[nodiscard]] Matrix root(kernels::Action action, const Matrix& x) const;
    /// K^-1 at each of the pattern's entries (Takahashi's recurrence, front by front).
    void invert(Vector& inverse) const;

private:
    using Buffers = std::vector<ScratchPool::Buffer>;

    void visit(bool upwards, const std::function<void(int)>& action) const;
    void multiply(const kernels::Product& product) const;
    [[nodiscard]] bool factorFront(int index, const Vector& values, Buffers& updates);
    void invertFront(int index, Buffers& borders, Vector& inverse) const;
    void invertColumns(const Front& front, int begin, int end, double* z) const;
    void sweepUp(kernels::Action action, Matrix& x) const;
    void sweepDown(kernels::Action action, Matrix& x) const;

    std::shared_ptr<const Dissection> mDissection;
    Workers& mWorkers;
    /// Roots of the subtrees that are one task each, and the fronts above them by depth.
    std::vector<int> mSubtrees;
    std::vector<std::vector<int>> mLevels;
    Recycled mFactor;
    Vector mPivots;
    mutable ScratchPool mScratch;
};

} // namespace chs
