// A linear operator on a lattice that joins only nearby nodes.
#pragma once

#include "core/math/types.h"

#include <map>

namespace chs {

/// planes[{dx, dy}](i, j) is the element that joins node (i, j) to node (i + dx, j + dy).
class Stencil {
public:
    using Offset = std::pair<int, int>;
    using Plane = Eigen::ArrayXXd;

    Stencil(Index columns, Index rows) : mColumns(columns), mRows(rows) {}
    static Stencil diagonal(const Plane& values);

    [[nodiscard]] const std::map<Offset, Plane>& planes() const { return mPlanes; }
    /// Adds weight (x_a - x_b)^2 to the quadratic form for each pair of nodes an offset apart, as overlap() lists them.
    void addSprings(Offset offset, const Plane& weights);

    [[nodiscard]] Stencil operator*(const Stencil& other) const;
    [[nodiscard]] Plane operator*(const Plane& x) const;

    /// The nodes whose neighbour at an offset is on the lattice: (first i, first j, columns, rows).
    struct Overlap {
        Index i;
        Index j;
        Index columns;
        Index rows;
    };
    [[nodiscard]] Overlap overlap(Offset offset) const;

private:
    Plane& plane(Offset offset);

    Index mColumns;
    Index mRows;
    std::map<Offset, Plane> mPlanes;
};

} // namespace chs
