// The sampling units of each design.
#pragma once

#include "core/api/simulate.h"
#include "core/simulation/random.h"

namespace chs::simulation {

/// A variable without values, on about `columns` by `rows` rectangles of the domain.
Variable layOut(StudyDesign design, const Box& domain, int columns, int rows, Random& random);

std::size_t unitCount(const Variable& variable);
Box unitBox(const Variable& variable, std::size_t index);

} // namespace chs::simulation
