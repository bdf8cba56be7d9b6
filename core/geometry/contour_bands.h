// The two heights between which contour lines hold each place.
#pragma once

#include "core/api/problem.h"
#include "core/math/workers.h"

namespace chs {

/// Of one cell's centre.
struct ContourBand {
    /// They are equal where the lines do not tell.
    double low = 0;
    double high = 0;
    /// The interval of the lines there.
    float interval = 0;
    /// To the nearest line, in mean distances between lines.
    float distance = 0;
    /// Near 1 beyond the area that the lines were drawn for, where the nearest part of any is a loose end.
    float unmapped = 0;
};

/// For each cell of a north-up grid. Empty unless lines of two heights or more cross it.
std::vector<ContourBand> contourBands(const Variable& lines, const Grid& grid, Workers& workers);

} // namespace chs
