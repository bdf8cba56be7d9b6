// The parts of a model file that every format version holds in the same arrays.
#pragma once

#include "core/model/model_data.h"
#include "core/model/porter.h"

namespace chs {

void portInfo(const Porter& porter, ModelInfo& value);
/// The integration grid, the exposure and the spread.
void portWeights(const Porter& porter, Spec& spec);
/// The spec must be whole by now.
void portPosterior(const Porter& porter, ModelData& data);

} // namespace chs
