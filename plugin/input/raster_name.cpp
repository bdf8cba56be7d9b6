#include "plugin/input/raster_name.h"

#include <QRegularExpression>

namespace chs::plugin {

RasterName RasterName::fromSource(QString source) {
    // QGIS gave these to GDAL when it opened the layer.
    static const QRegularExpression credential(QStringLiteral(R"(\|credential:[^|]*)"));
    const QStringList parts = source.remove(credential).split(QStringLiteral("|option:"));
    return {parts.first(), parts.mid(1)};
}

Dataset RasterName::open() const {
    CPLStringList list;
    for (const QString& option : options) {
        list.AddString(option.toUtf8().constData());
    }
    return Dataset(GDALOpenEx(path.toUtf8().constData(), GDAL_OF_RASTER | GDAL_OF_READONLY | GDAL_OF_VERBOSE_ERROR,
                              nullptr, list.List(), nullptr));
}

} // namespace chs::plugin
