// Each value less the mean of its neighbours. That takes away most of a spatial field, as generalised least squares
// would, so regressions on such contrasts need no model of the field.
#pragma once

#include "core/geometry/supports.h"
#include "core/math/types.h"
#include "core/math/workers.h"

namespace chs {

class NeighbourContrasts {
public:
    /// There must be two places or more.
    NeighbourContrasts(const Supports& places, Workers& workers);

    [[nodiscard]] Vector of(const Vector& values) const;
    /// By least squares on the contrasts. `columns` has a row for each place.
    [[nodiscard]] Vector slopes(const Matrix& columns, const Vector& values) const;

private:
    std::vector<std::vector<std::size_t>> mNeighbours;
};

} // namespace chs
