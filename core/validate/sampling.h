// Cells and shapes seen alike, and the search among them.
#pragma once

#include "core/api/validate.h"
#include "core/geometry/nearest.h"

#include <optional>

namespace chs::validation {

Point centreOf(const Variable& variable, std::size_t index);
/// Area, length or number of points.
double measureOf(const Variable& variable, std::size_t index);
/// Positions of the values that are not missing.
LongArray<std::size_t> usedSupports(const Variable& variable);
/// With its name, kind and settings alone.
Response withoutSupports(const Response& source);

} // namespace chs::validation
