// No sensor averages over a sharp box. Here a cell's weighting function, the paper's h(s), is its box blurred by a
// Gaussian, and the values are taken back to the means over the boxes themselves, which the rest of the engine fits.
#pragma once

#include "core/data/dataset.h"

namespace chs {

/// Its SD in cells, as finer rasters among the predictors show it; or else 0.
double learntBlur(const Dataset& dataset, Workers& workers);

void noteBlur(const std::string& raster, double blur, Log& log);

/// The dataset with the blur of its reference raster undone, or null if it has none. A blur that is not stated is
/// learnt.
std::shared_ptr<const Dataset> withoutSensorBlur(const Dataset& dataset, Log& log, Workers& workers);

} // namespace chs
