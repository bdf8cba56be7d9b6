// Long lists of numbers as text, for the metadata of a model.
#pragma once

#include <string>
#include <vector>

namespace chs {

std::string packedNumbers(const std::vector<double>& numbers);
/// Empty if the text is damaged.
std::vector<double> unpackedNumbers(const std::string& text);

} // namespace chs
