// Ties the maps of short periods to a source of long ones, such as daily gauges to a monthly grid.
//
// Each long period is mapped by the engine for single maps, from the reference's means over it and the long source.
// The periods share the source's bias as the dates of a stack do.
// What that map has beyond the mean of the short ones is shared out among them.
#pragma once

#include "core/series/estimator.h"

namespace chs::series {

/// True for a source that the user calls free of error and gives no bias. The maps add up to it as it is.
bool isExact(const Response& source);

/// The periods of the first source that anchors, as far as the reference's times cover them.
std::vector<Time> anchorPeriods(const SeriesData& data);

/// The data and the workers must outlive it.
std::unique_ptr<Estimator> anchored(std::unique_ptr<Estimator> base, const SeriesData& data,
                                    const PredictOptions& options, Workers& workers);

} // namespace chs::series
