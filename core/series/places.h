// Which shapes of a series are one and the same place.
#pragma once

#include "core/api/series.h"

namespace chs::series {

/// Gives the same number to shapes that are the same.
std::vector<int> numberShapes(const std::vector<Shape>& shapes, std::vector<Shape>& distinct);

/// Moves the points of a dated table together where they are visits to one station, whose positions differ by a GPS's
/// error or by rounding. Returns how many were moved.
std::size_t snapToStations(Variable& table, const Dating& dating, const Observer& observer);

} // namespace chs::series
