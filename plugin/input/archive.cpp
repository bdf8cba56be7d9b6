#include "plugin/input/archive.h"

#include "plugin/framework/strings.h"
#include "plugin/input/gdal_access.h"

#include <QFileInfo>

namespace chs::plugin {
namespace {

QString suffixOf(const QString& path) {
    return QFileInfo(path).suffix().toLower();
}

// Tables count only if there is nothing else, since they often just document the rest.
QStringList datasetsIn(const QString& root, unsigned kinds) {
    const QStringList companions{"dbf", "shx", "prj", "cpg", "xml", "ovr", "aux",  "msk", "rrd",
                                 "hdr", "pdf", "png", "jpg", "txt", "htm", "html", "sgrd"};
    QStringList spatial;
    QStringList tables;
    for (QString entry : takeList(VSIReadDirRecursive(root.toUtf8().constData()))) {
        if (entry.contains(QLatin1String(".gdb/"))) {
            entry = entry.section(QLatin1String(".gdb/"), 0, 0) + QLatin1String(".gdb");
        }
        const QString path = root + u'/' + entry;
        if (entry.endsWith(u'/') || entry.contains(QLatin1String("__MACOSX")) || companions.contains(suffixOf(entry)) ||
            spatial.contains(path) || spatial.size() > 100) {
            continue;
        }
        if (GDALIdentifyDriverEx(path.toUtf8().constData(), kinds, nullptr, nullptr) != nullptr) {
            (QStringList{"csv", "tsv", "xlsx", "xls", "ods"}.contains(suffixOf(entry)) ? tables : spatial).append(path);
        }
    }
    return spatial.isEmpty() ? tables : spatial;
}

} // namespace

QString insideArchive(const QString& source, unsigned kinds) {
    const QString file = source.section(u'|', 0, 0);
    if (suffixOf(file) != u"zip" || file.startsWith(QLatin1String("/vsizip/")) || !isFile(file)) {
        return source;
    }
    const GdalErrors quiet;
    const QString root =
        "/vsizip/" + (file.startsWith(QLatin1String("/vsi")) ? file : QFileInfo(file).absoluteFilePath());
    const QStringList found = datasetsIn(root, kinds);
    const QString wanted = source.section(QLatin1String("|layername="), 1).section(u'|', 0, 0);
    QStringList named;
    std::copy_if(found.begin(), found.end(), std::back_inserter(named),
                 [&](const QString& path) { return QFileInfo(path).completeBaseName() == wanted; });
    if (found.size() == 1 || named.size() == 1) {
        return (found.size() == 1 ? found : named).first() + source.mid(file.size());
    }
    // QGIS takes Shapefiles that lie side by side at the top for the layers of one source.
    if (std::all_of(found.begin(), found.end(), [&](const QString& path) {
            return suffixOf(path) == u"shp" && path.section(u'/', 0, -2) == root;
        })) {
        return source;
    }
    refuse(qtr("'%1' holds several datasets. Give one of these in place of its path: %2", file, listed(found, 30)));
}

} // namespace chs::plugin
