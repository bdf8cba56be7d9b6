// The operator Y (x) X on arrays stored row by row, applied without ever being built.
#pragma once

#include "core/math/axis.h"
#include "core/math/workers.h"

namespace chs {

/// out(r, c) = sum over j and i of Y(r, j) X(c, i) in(j, i)
class Kronecker {
public:
    /// Gives row j of the input; it may fill and return the scratch row.
    using RowReader = std::function<const double*(int j, double* scratch)>;

    Kronecker(SparseRows x, SparseRows y, int inColumns, int inRows);

    [[nodiscard]] const SparseRows& x() const { return mX; }
    [[nodiscard]] const SparseRows& y() const { return mY; }

    /// out += scale * (Y (x) X) in
    void add(const RowReader& in, double scale, double* out, Workers& workers) const;
    void add(const double* in, double scale, double* out, Workers& workers) const;
    /// in += (Y (x) X)' out
    void addTransposed(const double* out, double* in, Workers& workers) const;

private:
    SparseRows mX;
    SparseRows mY;
    SparseRows mXTransposed;
    SparseRows mYTransposed;
};

} // namespace chs
