// How much memory one call into the engine may plan to use.
#pragma once

#include <string>

namespace chs {

/// `given` if it is above zero; or else 70% of what is free.
double memoryLimitOr(double given);

/// Throws InputError if the bytes exceed the limit.
void requireMemory(double bytes, double limit, const std::string& remedy);

/// The remedy where a variable takes `excess` times the memory that there is.
std::string tooManyValues(const std::string& name, std::size_t count, double excess);

} // namespace chs
