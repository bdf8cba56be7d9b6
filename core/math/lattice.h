// Tensor-product B-splines, and their exact means over any support.
#pragma once

#include "core/api/geometry.h"
#include "core/math/axis.h"

#include <cmath>
#include <functional>

namespace chs {

/// Nodes are numbered row by row: node = j * x.nodes() + i.
struct Lattice {
    Axis x;
    Axis y;

    [[nodiscard]] int nodes() const { return x.nodes() * y.nodes(); }
    [[nodiscard]] Box domain() const { return {x.origin, y.origin, x.end(), y.end()}; }
    [[nodiscard]] double spacing() const { return std::sqrt(x.spacing * y.spacing); }

    /// Calls visit(node, weight), in ascending order of nodes, with the mean of each spline over the shape. The part
    /// of the shape outside the domain counts as zero, so the weights add up to the share that is covered.
    void forEachMean(const Shape& shape, const std::function<void(std::ptrdiff_t, double)>& visit) const;

    /// Adds to the open row the means over the covered part, at firstNode + node. Returns the covered share.
    double addMeans(const Shape& shape, int firstNode, SparseRows& row) const;
};

} // namespace chs
