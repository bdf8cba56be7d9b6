// The unknowns of a model that are jointly Gaussian.
#pragma once

#include "core/math/lattice.h"
#include "core/math/types.h"

namespace chs {

/// The nodes of each field come first, then the fixed effects. Spec::placeOf() says which belong to a term.
struct Basis {
    /// Every model leads with the residual field W, and its fixed effects with the intercept.
    static constexpr int residual = 0;
    [[nodiscard]] int intercept() const { return firstFixed(); }

    std::vector<Lattice> fields;
    int fixedEffects = 0;

    [[nodiscard]] int firstNode(int field) const {
        int node = 0;
        for (int f = 0; f < field; ++f) {
            node += fields[f].nodes();
        }
        return node;
    }
    [[nodiscard]] int firstFixed() const { return firstNode(countOf(fields)); }
    [[nodiscard]] int nodes() const { return firstFixed() + fixedEffects; }
};

} // namespace chs
