#include "plugin/output/sidecars.h"

#include "plugin/input/gdal_access.h"
#include "plugin/output/files.h"

#include <QCryptographicHash>
#include <QFileInfo>

namespace chs::plugin {
namespace {

constexpr const char* signatureStart = "<!-- Change of Support ";

QByteArray contentOf(const QString& path) {
    return startOf(path, 1 << 22).value_or("");
}

// Release 1.0 signed nothing. But QGIS adds a release's name to the version in any file that it saves.
bool isUnsignedOwn(const QByteArray& content, const QString& output) {
    const QByteArray head = content.left(100);
    const QByteArray record = contentOf(withSuffix(output, QStringLiteral("qmd")));
    return head.startsWith("<!DOCTYPE qgis>\n<qgis ") && head.contains(" version=\"3.22.0\"") && isFile(output) &&
           record.contains("<history>Change of Support 1.0.") && !(content + record).contains(signatureStart);
}

} // namespace

QByteArray signedSidecar(const QByteArray& document, const QString& output) {
    const QByteArray hash =
        QCryptographicHash::hash(QFileInfo(output).fileName().toUtf8() + document, QCryptographicHash::Sha256);
    return document + signatureStart + hash.toHex().left(16) + " -->\n";
}

bool mayWriteSidecar(const QString& path, const QString& output) {
    const QFileInfo file(path);
    if (!isFile(path)) {
        return !file.exists() && !file.isSymLink();
    }
    const QByteArray content = contentOf(path);
    return (inMemory(path) || file.isWritable()) &&
           (content == signedSidecar(content.left(content.lastIndexOf(signatureStart)), output) ||
            isUnsignedOwn(content, output));
}

} // namespace chs::plugin
