// Named arrays, and the one description of a model that both writes and reads them.
#pragma once

#include "core/model/model_data.h"

#include <map>
#include <string>

namespace chs {

struct Array {
    std::string type;  ///< text, int32, uint64, float32 or float64
    std::string bytes; ///< Little-endian
};
using Archive = std::map<std::string, Array>;
using Metadata = std::map<std::string, std::string>;

/// The archive is not a whole and consistent model.
class Damaged : public std::runtime_error {
public:
    using std::runtime_error::runtime_error;
};

Archive pack(const ModelData& data, const Metadata& metadata);
/// Throws Damaged. Whatever it returns is safe to predict from.
void unpack(const Archive& archive, ModelData& data, Metadata& metadata);
/// The part of unpack() that checks sizes and ranges against each other.
void requireConsistent(const ModelData& data);

} // namespace chs
