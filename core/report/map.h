// Small maps, as images inside the page.
#pragma once

#include "core/api/problem.h"
#include "core/report/page.h"

namespace chs::report {

enum class Colours {
    Value,
    Spread,
    Probability, ///< From 0 to 1
    Diverging,   ///< Even about zero
    Exceedance   ///< From 0 to 1
};

/// North-up cells over a box, no finer than a figure can show and none smaller than `leastCell`.
Grid mapGrid(Box box, double leastCell);

/// `values` has one entry for each cell, NaN for none. The legend spans all but the extreme values.
Markup gridMap(const Grid& grid, const std::vector<double>& values, Colours colours);

/// Paints the supports of a variable with one value each.
Markup supportMap(const Variable& variable, std::span<const double> values, Colours colours);

} // namespace chs::report
