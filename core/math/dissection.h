// Nested dissection and symbolic analysis of a symmetric matrix whose unknowns have places on the map.
#pragma once

#include "core/api/geometry.h"
#include "core/math/workers.h"

#include <cstddef>
#include <vector>

namespace chs {

/// The unknowns come in three runs:
///   placed       each has a box, and is mostly coupled to those whose boxes overlap its own;
///   global       coupled to anything, and eliminated last;
///   constraints  have negative pivots, and are eliminated after all the placed unknowns that they touch.
struct Pattern {
    std::vector<Box> boxes;
    int globals = 0;
    int constraints = 0;
    /// The entries, in the caller's order. One with row < column mirrors another: its value is not read, but it is
    /// given its element of the inverse.
    std::vector<int> rows;
    std::vector<int> columns;
};

/// A separator with its dense frontal matrix: `size` pivots, then the later unknowns in `border`.
struct Front {
    int first = 0; ///< Position of its first pivot in the elimination order
    int size = 0;
    int parent = -1;
    int depth = 0;
    int firstDescendant = 0; ///< Its subtree is the fronts from here to itself
    std::vector<int> children;
    std::vector<int> border;
    std::vector<int> inParent; ///< Row of each border unknown in the parent's front
    std::vector<int> runEnds;  ///< Of the stretches of `inParent` that are consecutive
    std::size_t panel = 0;     ///< Offset of its height x size columns in the factor
    std::size_t firstSlot = 0;
    std::size_t firstMirror = 0;
    std::size_t endSlot = 0;

    [[nodiscard]] int height() const { return size + static_cast<int>(border.size()); }
};

/// All that depends on the pattern alone. Any number of factorisations can share it.
struct Dissection {
    struct Slot {
        int entry;
        int offset; ///< In the front's panel
    };

    Dissection(const Pattern& pattern, Workers& workers);

    std::vector<Front> fronts; ///< Children before parents
    std::vector<Slot> placements;
    std::vector<int> order; ///< The unknown at each position
    int firstConstraint = 0;
    std::size_t factorSize = 0;
    double flops = 0; ///< Of one factorisation
};

} // namespace chs
