// The names of files on disk or in GDAL's memory, and which of them belong together.
#pragma once

#include <QStringList>

#include <filesystem>

namespace chs::plugin {

std::filesystem::path nativePath(const QString& path);
/// True for a path under /vsimem.
bool inMemory(const QString& path);
/// The absolute path of a file with this name in the folder of `path`.
QString beside(const QString& path, const QString& name);
QString withSuffix(const QString& path, const QString& suffix);
/// A Shapefile is several files, and any of them stands for the whole.
QString mainFile(const QString& path);
bool sameFile(const QString& a, const QString& b);

/// Returns why it failed, or nothing.
QString writeWhole(const QString& path, const QByteArray& bytes);

/// Refuses a path at which no file can be put.
void requireReplaceable(const QString& path);
/// Refuses to write these files beside `path` if one is part of another dataset, as map.prj may be of map.shp.
void refuseOthersFiles(const QString& path, const QStringList& names);
/// The names of the statistics, overviews, indexes and journals that would be taken for those of a new file at `path`.
QStringList leftoversOf(const QString& path);

} // namespace chs::plugin
