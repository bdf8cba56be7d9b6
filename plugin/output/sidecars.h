// Which .qml and .qmd files are the plugin's own. Others may be a saved style or a Quarto document.
#pragma once

#include <QByteArray>
#include <QString>

namespace chs::plugin {

/// The XML document with a last line by which it is known again, as long as nobody changes it.
QByteArray signedSidecar(const QByteArray& document, const QString& output);

/// True if nothing is at `path`, or only what the plugin wrote there for this output.
bool mayWriteSidecar(const QString& path, const QString& output);

} // namespace chs::plugin
