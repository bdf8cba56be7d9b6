// A model as named arrays.
#pragma once

#include "core/model/model_data.h"
#include "core/model/serialiser.h"

namespace chs {

using Metadata = std::map<std::string, std::string>;

class Spool;
/// The float64 arrays that are too long for memory, by their names. In the archive they are empty.
using Spools = std::map<std::string, std::shared_ptr<const Spool>>;

/// In the newest format.
Archive pack(const ModelData& data, const Metadata& metadata);
/// Those that go with pack().
Spools spoolsOf(const ModelData& data);
bool mayBeSpooled(const std::string& name);
/// Throws Damaged. Whatever it returns is safe to predict from.
void unpack(const Archive& archive, int version, ModelData& data, Metadata& metadata, const Spools& spools = {});

/// Writes or reads a spec alone. Terms that it shares with a `coarse` one are not stored again.
void serialiseSpec(const Serialiser& serialiser, Spec& spec, const Spec* coarse = nullptr);
void serialiseTiling(const Serialiser& serialiser, Tiling& value, const ModelData& data);

/// The whole model of a series, which also checks what it reads.
void serialiseSeries(const Serialiser& serialiser, ModelData& data, const Spools& spools = {});

/// Format 1 has no spec, but says enough to rebuild one without hyperparameters.
void migrateVersion1(const Serialiser& serialiser, ModelData& data);
/// Checks sizes and ranges against each other.
void requireConsistent(const Spec& spec);
void requireConsistent(const ModelData& data);

} // namespace chs
