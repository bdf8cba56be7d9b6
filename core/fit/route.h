// Which of the two models a dataset gets: splines, or that of published figures in core/zones.
#pragma once

#include "core/api/fit.h"
#include "core/data/dataset.h"

namespace chs {

/// Why the first response is taken as published figures, with no splines; or empty if it is not.
std::string reasonForZones(const Dataset& dataset, const FitOptions& options);

/// True if the first response is to be taken as published figures should the splines miss its values.
bool mayBePublished(const Dataset& dataset, const FitOptions& options);

/// True if it is made of counts that are to be kept should a smooth rate fail its checks.
bool mayKeepCounts(const Dataset& dataset, const FitOptions& options);

/// True if the first response holds totals in cells or polygons, which can be kept.
bool hasZoneTotals(const Dataset& dataset);

} // namespace chs
