// How much memory one call into the engine may plan to use.
#pragma once

#include <string>

namespace chs {

/// `given` if it is above zero; or else 70% of what is free.
double memoryLimitOr(double given);

/// Throws InputError if the bytes exceed the limit.
void requireMemory(double bytes, double limit, const std::string& remedy);

} // namespace chs
