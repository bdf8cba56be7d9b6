#include "plugin/output/staging.h"

#include "plugin/framework/strings.h"
#include "plugin/input/gdal_access.h"
#include "plugin/output/files.h"

#include <QDir>
#include <QFileInfo>
#include <QRandomGenerator>

namespace chs::plugin {
namespace {

namespace fs = std::filesystem;

constexpr const char* earlierPrefix = ".earlier-";

std::error_code renameFile(const QString& from, const QString& to) {
    std::error_code error;
    if (!inMemory(from)) {
        fs::rename(nativePath(from), nativePath(to), error);
    } else if (VSIRename(from.toUtf8().constData(), to.toUtf8().constData()) != 0) {
        error = std::make_error_code(std::errc::io_error);
    }
    return error;
}

} // namespace

Moves::~Moves() {
    for (auto move = mDone.rbegin(); move != mDone.rend(); ++move) {
        renameFile(move->second, move->first);
    }
}

void Moves::move(const QString& from, const QString& to, const QString& place) {
    if (const std::error_code error = renameFile(from, to)) {
        refuse(qtr("'%1' cannot be replaced: %2. Close it in QGIS and other programs, or choose another name.", place,
                   error.message()));
    }
    mDone.emplace_back(from, to);
}

// A second link keeps the file in its place until the new one replaces it in a single step.
void Moves::backUp(const QString& file, const QString& copy) {
    std::error_code error;
    fs::create_hard_link(nativePath(file), nativePath(copy), error);
    if (error) {
        move(file, copy, file);
    } else {
        mDone.emplace_back(file, copy);
    }
}

// QTemporaryDir resets its folder's mode, so that files in it would not take the group of a shared folder.
Staging::Staging(const QString& destination)
    : mDestination(destination),
      mFolder(beside(destination, ".unfinished-" + QString::number(QRandomGenerator::system()->generate64(), 36))),
      mPath(mFolder + u'/' + QFileInfo(destination).fileName()) {
    if (inMemory(destination)) {
        VSIMkdirRecursive(mFolder.toUtf8().constData(), 0777);
        return;
    }
    std::error_code error;
    fs::create_directories(nativePath(mFolder), error);
    if (error) {
        refuse(qtr("nothing can be written in the folder '%1' (%2). Choose another folder.",
                   QFileInfo(destination).absolutePath(), error.message()));
    }
}

Staging::~Staging() {
    if (inMemory(mFolder)) {
        VSIRmdirRecursive(mFolder.toUtf8().constData());
    } else {
        QDir(mFolder).removeRecursively();
    }
}

QStringList Staging::files() const {
    const QStringList entries = takeList(VSIReadDir(mFolder.toUtf8().constData()));
    QStringList names;
    std::copy_if(entries.begin(), entries.end(), std::back_inserter(names),
                 [this](const QString& name) { return isFile(beside(mPath, name)); });
    return names;
}

void Staging::deliver(Moves& moves, const QStringList& held) const {
    // A file geodatabase is a folder.
    if (!isFile(mPath) && !QFileInfo(mPath).isDir()) {
        refuse(qtr("'%1' was not written, since its format keeps no file of that name. Choose another format.",
                   mDestination));
    }
    const QString main = QFileInfo(mPath).fileName();
    const QStringList written = files();
    for (const QString& name : leftoversOf(mDestination)) {
        if (const QString stale = beside(mDestination, name); !written.contains(name) && isFile(stale)) {
            moves.move(stale, beside(mPath, earlierPrefix + name), stale);
        }
    }
    for (const QString& name : written) {
        if (name != main && !held.contains(name)) {
            deliverFile(moves, name);
        }
    }
    deliverFile(moves, main);
}

void Staging::deliverFile(Moves& moves, const QString& name) const {
    const QString place = beside(mDestination, name);
    if (isFile(place)) {
        if (!inMemory(place)) {
            // Whoever could not read the earlier file is not to read this one.
            std::error_code ignored;
            fs::permissions(nativePath(beside(mPath, name)), fs::status(nativePath(place), ignored).permissions(),
                            ignored);
        }
        moves.backUp(place, beside(mPath, earlierPrefix + name));
    }
    moves.move(beside(mPath, name), place, place);
}

} // namespace chs::plugin
