#include "plugin/output/files.h"

#include "plugin/framework/strings.h"
#include "plugin/input/gdal_access.h"

#include <QDir>
#include <QFileInfo>

#include <cerrno>

namespace chs::plugin {
namespace {

namespace fs = std::filesystem;

// map.aux may as well serve map.img, or LaTeX.
bool holdsPyramidsOf(const QString& file, const QString& raster) {
    if (!startOf(file, 15).value_or("").startsWith("EHFA_HEADER_TAG")) {
        return false;
    }
    const GdalErrors quiet;
    const Dataset pyramids = openAs(GDAL_OF_RASTER, file);
    const QString owner =
        QString::fromUtf8(pyramids ? GDALGetMetadataItem(pyramids.get(), "HFA_DEPENDENT_FILE", "HFA") : nullptr);
    // GDAL also uses one whose own raster is gone.
    return owner.compare(QFileInfo(raster).fileName(), Qt::CaseInsensitive) == 0 ||
           (!owner.isEmpty() && !isFile(beside(file, owner)));
}

} // namespace

fs::path nativePath(const QString& path) {
    return {path.toStdU16String()};
}

bool inMemory(const QString& path) {
    return path.startsWith(QLatin1String("/vsimem/"));
}

QString beside(const QString& path, const QString& name) {
    return inMemory(path) ? QString(path.section(u'/', 0, -2) + u'/' + name)
                          : QFileInfo(path).absoluteDir().filePath(name);
}

QString withSuffix(const QString& path, const QString& suffix) {
    const QFileInfo file(path);
    return file.dir().filePath(file.completeBaseName() + u'.' + suffix);
}

QString mainFile(const QString& path) {
    const bool part = QStringList{"dbf", "shx", "prj", "cpg"}.contains(QFileInfo(path).suffix().toLower());
    return part ? withSuffix(path, QStringLiteral("shp")) : path;
}

bool sameFile(const QString& a, const QString& b) {
    std::error_code error;
    if (fs::equivalent(nativePath(a), nativePath(b), error)) {
        return true;
    }
    const fs::path first = fs::weakly_canonical(nativePath(a), error);
    return !error && first == fs::weakly_canonical(nativePath(b), error);
}

QString writeWhole(const QString& path, const QByteArray& bytes) {
    errno = 0;
    VSILFILE* file = VSIFOpenL(path.toUtf8().constData(), "wb");
    const bool whole =
        file != nullptr && std::cmp_equal(VSIFWriteL(bytes.constData(), 1, bytes.size(), file), bytes.size());
    const bool closed = file != nullptr && VSIFCloseL(file) == 0;
    return whole && closed ? QString() : QString::fromStdString(std::generic_category().message(errno));
}

void requireReplaceable(const QString& path) {
    if (inMemory(path)) {
        return;
    }
    if (path.startsWith(QLatin1String("/vsi")) &&
        takeList(VSIGetFileSystemsPrefixes()).contains(path.section(u'/', 0, 1) + u'/')) {
        refuse(qtr("'%1' is in an archive or on a server. Write to a folder, and copy the file from there.", path));
    }
    const QFileInfo file(path);
    if (!file.exists()) {
        return;
    }
    if (!file.isFile() || !file.isWritable()) {
        refuse(qtr("'%1' is read-only or is not a file. Choose another name.", path));
    }
    // This changes nothing, but on Windows it fails for a file that is open, as replacing it would after the fit.
    std::error_code error;
    fs::rename(nativePath(path), nativePath(path), error);
    if (error) {
        refuse(qtr("'%1' cannot be replaced: %2. Remove its layer from the project and close it in other programs, or "
                   "choose another name.",
                   path, error.message()));
    }
}

void refuseOthersFiles(const QString& path, const QStringList& names) {
    const QFileInfo main(path);
    QStringList shared;
    std::copy_if(names.begin(), names.end(), std::back_inserter(shared),
                 [&](const QString& name) { return isFile(beside(path, name)); });
    if (shared.isEmpty()) {
        return;
    }
    const GdalErrors quiet;
    for (const QString& other : takeList(VSIReadDir(beside(path, {}).toUtf8().constData()))) {
        // Overviews and the like of the earlier output would open as datasets of their own.
        if (QFileInfo(other).completeBaseName() != main.completeBaseName() || (names.contains(other) && isFile(path)) ||
            leftoversOf(path).contains(other)) {
            continue;
        }
        const Dataset dataset = openAs(GDAL_OF_RASTER | GDAL_OF_VECTOR, beside(path, other));
        for (const QString& part : dataset ? takeList(GDALGetFileList(dataset.get())) : QStringList()) {
            if (shared.contains(QFileInfo(part).fileName())) {
                refuse(qtr("'%1' would overwrite '%2', which belongs to '%3'. Choose another name.", path,
                           QFileInfo(part).fileName(), other));
            }
        }
    }
}

QStringList leftoversOf(const QString& path) {
    const QFileInfo file(path);
    const QString base = file.completeBaseName();
    QStringList names;
    const auto add = [&names](const QString& start, const QStringList& endings) {
        for (const QString& ending : endings) {
            names << start + ending << start + ending.toUpper();
        }
    };
    add(file.fileName(), {".aux.xml", ".ovr", ".ovr.aux.xml", ".msk", ".msk.ovr", "-wal", "-shm", "-journal"});
    add(file.fileName(), {".aux", ".rrd"});
    add(base, {".aux", ".rrd"});
    const auto foreign = [&](const QString& name) {
        return QStringList{"aux", "rrd"}.contains(QFileInfo(name).suffix().toLower()) &&
               !holdsPyramidsOf(beside(path, name), path);
    };
    names.erase(std::remove_if(names.begin(), names.end(), foreign), names.end());
    const QString suffix = file.suffix().toLower();
    if (suffix == u"shp") {
        add(base, {".qix", ".sbn", ".sbx", ".qpj"});
        // Without its .idm file, an .ind file is MapInfo's.
        add(base, isFile(withSuffix(path, QStringLiteral("idm"))) ? QStringList{".idm", ".ind"} : QStringList());
    } else if (suffix == u"csv") {
        add(base, {".csvt"});
    } else if (suffix == u"gml") {
        add(base, {".gfs"});
    } else if (suffix == u"tab") {
        add(base, {".ind"});
    }
    return names;
}

} // namespace chs::plugin
