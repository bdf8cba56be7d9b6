// Where this process may keep large data.
#pragma once

#include <filesystem>

namespace chs {

/// The system's temporary folder; or /var/tmp, where the former is /tmp and is kept in memory.
/// Empty if there is none.
std::filesystem::path folderForLargeFiles();

/// Bytes that the machine, the process's limits and its control group allow, in use or not; 0 if that is not known.
double allowedMemory();

/// The least limit on memory of the process's control group and of those above it, in bytes; 0 if there is none.
/// `root` holds the folders proc and sys.
double controlGroupLimit(const std::filesystem::path& root);

} // namespace chs
