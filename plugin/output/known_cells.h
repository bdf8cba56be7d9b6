// KEEP_KNOWN: the cells of the first response that have a value, which the maps then repeat.
#pragma once

#include "core/api/predict.h"
#include "plugin/framework/fitted.h"
#include "plugin/input/fit_inputs.h"

namespace chs::plugin {

void addKeepKnown(Algorithm& algorithm);

/// For Fitted::known, from the layers or else from the model. Both are empty unless KEEP_KNOWN is ticked, and refuse a
/// map of anything but those very cells.
LayerStore knownCells(Run& run, const FitRequest& request);
LayerStore knownCells(Run& run, const Fitted& fitted, const GridSpec& grid);

/// Leaves them in the model's metadata, for a later prediction.
void saveKnownCells(Fitted& fitted);

/// Makes the known cells of a window certain. `time` is a position among the times of a series, or else 0.
void keepKnown(const Fitted& fitted, std::size_t time, const Window& window, const PredictOptions& options,
               Prediction& prediction);

} // namespace chs::plugin
