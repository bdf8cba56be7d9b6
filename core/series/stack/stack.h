// A series of rasters, zones or lines, mapped date by date by the engine for single maps. pooled prior.h says what the
// dates share.
//
// Where a date has no gaps, the other dates say nothing more of a separable field, so its map is that of the date
// alone. Gaps are first filled by a fit that has the other dates as predictors; and counts and classes, which are never
// exact, are mapped by that fit.
#pragma once

#include "core/series/estimator.h"

namespace chs::series {

/// The problem of one period: this reference, the sources of the given use, and the predictors. Variables that have
/// nothing to say of it are left out.
Problem problemOver(const SeriesData& data, const Time& period, Response reference, Use use);

/// Fits the date that has most values, which tries the input and fills in `info`.
std::vector<Check> fitStack(const SeriesData& data, ModelInfo& info, Log& log, Workers& workers);

/// The data and the workers must outlive it.
std::unique_ptr<Estimator> makeStackEstimator(const SeriesData& data, const PredictOptions& options, Workers& workers);

/// The problem of one date, with its own values alone.
inline Problem problemAt(const SeriesData& data, int step) {
    return problemOver(data, data.times()[step], data.reference().responseOver({{step, 1}}), Use::Joint);
}

} // namespace chs::series
