// The steps of a fit after screening, which cross-validation shares with fit().
#pragma once

#include "core/api/fit.h"
#include "core/data/dataset.h"

namespace chs {

/// With the memory limit filled in. Throws InputError if a setting is out of range.
FitOptions checkedOptions(FitOptions options);

/// `info` holds what has been logged so far.
FitResult fitDataset(const Dataset& dataset, const FitOptions& options, ModelInfo info, Observer& observer);

} // namespace chs
