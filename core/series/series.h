// The steps of a series' fit, which cross-validation shares with fitSeries().
#pragma once

#include "core/series/estimator.h"

namespace chs::series {

/// Turns the variables into panels, without the values that cannot be used. Throws InputError.
SeriesData arrange(Problem problem, const Datings& datings, const FitOptions& options, Log& log);

/// `info` holds what has been logged so far.
FitResult fitArranged(SeriesData data, ModelInfo info, Observer& observer);

/// The problem with each distinct support once, and its mean over time.
Problem placesOf(const SeriesData& data);

/// Fills in SeriesData::uses.
void decideUses(SeriesData& data, Log& log);

} // namespace chs::series
