// Long lists of numbers as text, for the metadata of a model.
#pragma once

#include "core/api/long_array.h"

#include <span>
#include <string>

namespace chs::plugin {

std::string packedNumbers(std::span<const double> numbers);
/// Empty if the text is damaged.
LongArray<double> unpackedNumbers(const std::string& text);

} // namespace chs::plugin
