// Refusals of requests that this machine cannot serve, made before anything is allocated.
#pragma once

#include <QString>

namespace chs::plugin {

inline constexpr double mostInputCells = 2e9;
inline constexpr double mostOutputCells = 4e9;

/// Bytes that the process may use, within any limit set on it; infinite if unknown.
double usableMemory();
/// Bytes free where this file would be written; infinite if unknown.
double freeDisk(const QString& file);
/// Bytes that long arrays may take: what the temporary folder has free, within any limit on the address space.
double roomInFiles();
/// Such as "3.2 GB".
QString sizeText(double bytes);
/// The smallest of 1, 2, 2.5 and 5 times a power of ten that is at least `value`.
double roundedUp(double value);

} // namespace chs::plugin
