// The dataset that a ZIP file stands for.
#pragma once

#include <QString>

namespace chs::plugin {

/// GDAL's name for the one dataset in an archive, in whatever folder, or for the one that |layername= picks. `kinds`
/// are as in GDALOpenEx. Any other source comes back as it is. Refuses an archive that leaves a choice.
QString insideArchive(const QString& source, unsigned kinds);

} // namespace chs::plugin
