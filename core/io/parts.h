// The parts of a model file that every format version holds in the same arrays.
#pragma once

#include "core/model/model_data.h"
#include "core/model/serialiser.h"

namespace chs {

void serialiseInfo(const Serialiser& serialiser, ModelInfo& value);
/// Their vertices only.
void serialiseShapesOf(const Serialiser& serialiser, Variable& layer,
                       const std::function<Shape::Kind(std::size_t)>& kindOf);
/// All are read as polygons.
void serialiseShapes(const Serialiser& serialiser, std::vector<Shape>& shapes);
/// Cells or polygons, with a value for each.
void serialiseZones(const Serialiser& serialiser, Variable& value);
/// The integration grid, the exposure and the spread. The spec of tiles shares the exposure of the `coarse` one.
void serialiseWeights(const Serialiser& serialiser, Spec& spec, const Spec* coarse = nullptr);
/// The spec must be whole by now.
void serialisePosterior(const Serialiser& serialiser, ModelData& data);

void serialiseTrees(const Serialiser& serialiser, TreeMix& mix, const Spec& spec);
void serialiseZoneModel(const Serialiser& serialiser, zones::ZoneModel& value);

} // namespace chs
