// The two things that the engine asks of the program around it. core/io/host.cpp answers with Qt and GDAL.
#pragma once

#include <string>

namespace chs::host {

/// The message in the user's language, with its placeholders as they were.
std::string translated(const char* source);

/// Bytes that the process could still take, or 0 if that is not known.
double freeMemory();

} // namespace chs::host
