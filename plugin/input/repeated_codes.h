// The test for a code that nobody has declared: a value that repeats, far from all the others.
#pragma once

#include "plugin/input/variable_reader.h"

namespace chs::plugin {

/// What the values are, which decides whether a zero or a negative number can be a code.
enum class Measure { Any, Amount, Count, Predictor };

/// Leaves out, with a warning, what can only be a code. Refuses what may be either a code or a real value, unless the
/// options say codes=keep. Values that `censoring` marks as limits are real.
void screenRepeatedCodes(Reading& reading, const VariableOptions& options, Measure measure,
                         std::span<const Censoring> censoring = {});

} // namespace chs::plugin
