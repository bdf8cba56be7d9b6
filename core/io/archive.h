// A model as named arrays.
#pragma once

#include "core/model/model_data.h"
#include "core/model/porter.h"

namespace chs {

using Metadata = std::map<std::string, std::string>;

/// In the newest format.
Archive pack(const ModelData& data, const Metadata& metadata);
/// Throws Damaged. Whatever it returns is safe to predict from.
void unpack(const Archive& archive, int version, ModelData& data, Metadata& metadata);

/// Writes or reads a spec alone. Terms that it shares with a `coarse` one are not stored again.
void portSpec(const Porter& porter, Spec& spec, const Spec* coarse = nullptr);
void portTiling(const Porter& porter, Tiling& value, const ModelData& data);

/// The whole model of a series, which also checks what it reads.
void portSeries(const Porter& porter, ModelData& data);

/// Format 1 has no spec, but says enough to rebuild one without hyperparameters.
void migrateVersion1(const Porter& porter, ModelData& data);
/// Checks sizes and ranges against each other.
void requireConsistent(const Spec& spec);
void requireConsistent(const ModelData& data);

} // namespace chs
