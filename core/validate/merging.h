// Coarser supports made of neighbouring ones, from which a test of downscaling recovers the values themselves.
#pragma once

#include "core/api/problem.h"
#include "core/geometry/surface.h"

namespace chs::validation {

struct Groups {
    static constexpr std::size_t none = std::numeric_limits<std::size_t>::max();

    /// For each support, the merged one that it is a part of.
    LongArray<std::size_t> of;
    /// Those that have any part.
    std::size_t count = 0;
    /// Of the merged cells, for a raster.
    std::optional<Grid> grid;
};

/// Whole blocks of 2 x 2 cells, or two or three neighbouring polygons. Missing values and limits join no group.
Groups groupNeighbours(const Response& source);

/// Counts and totals are added up. Means are weighted by area, or by the exposure if there is one.
Response merged(const Response& source, const Groups& groups, const Surface* exposure, Workers& workers);

} // namespace chs::validation
