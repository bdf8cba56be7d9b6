// The parts of a model file that every format version holds in the same arrays.
#pragma once

#include "core/model/model_data.h"
#include "core/model/porter.h"

namespace chs {

void portInfo(const Porter& porter, ModelInfo& value);
/// Their vertices only.
void portShapesOf(const Porter& porter, Variable& layer, const std::function<Shape::Kind(std::size_t)>& kindOf);
/// All are read as polygons.
void portShapes(const Porter& porter, std::vector<Shape>& shapes);
/// The integration grid, the exposure and the spread. The spec of tiles shares the exposure of the `coarse` one.
void portWeights(const Porter& porter, Spec& spec, const Spec* coarse = nullptr);
/// The spec must be whole by now.
void portPosterior(const Porter& porter, ModelData& data);

void portTrees(const Porter& porter, TreeMix& mix, const Spec& spec);
void portZoneModel(const Porter& porter, zones::ZoneModel& value);

} // namespace chs
