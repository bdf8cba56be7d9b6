// Records of presence alone, as species records come.
#pragma once

#include "core/api/observer.h"
#include "core/api/problem.h"

namespace chs {

/// If the first response is presence without any absence, adds evenly spread places of the output area as absences,
/// wherever the rasters among the predictors have values. The chances that are then fitted are relative ones.
void addBackground(Problem& problem, Observer& observer);

} // namespace chs
