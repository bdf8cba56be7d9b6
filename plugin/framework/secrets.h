// Passwords, tokens and keys in the names of data sources.
#pragma once

#include <QString>

namespace chs::plugin {

/// The text with *** for each secret of any URL or connection string in it.
QString withoutSecrets(QString text);

} // namespace chs::plugin
