// Predicts a network's field anywhere, for any period.
#pragma once

#include "core/series/estimator.h"

namespace chs::series {

/// The data and the workers must outlive it.
std::unique_ptr<Estimator> makeNetworkEstimator(const SeriesData& data, const PredictOptions& options,
                                                Workers& workers);

} // namespace chs::series
