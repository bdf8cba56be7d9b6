// Translatable text as QString, and errors that say what they are about.
#pragma once

#include "core/api/errors.h"
#include "core/api/text.h"

#include <QString>
#include <QStringList>

namespace chs::plugin {

template <typename T> std::string asArgument(const T& value) {
    if constexpr (std::is_convertible_v<T, QString> && !std::is_convertible_v<T, std::string>) {
        return QString(value).toStdString();
    } else {
        return asText(value);
    }
}

/// As tr(), for Qt: the arguments may also be QStrings.
template <typename... Arguments> QString qtr(const char* source, const Arguments&... arguments) {
    return QString::fromStdString(translate(source, {asArgument(arguments)...}));
}

[[noreturn]] inline void refuse(const QString& message) {
    throw InputError(message.toStdString());
}

/// Calls `work`, and puts `subject` ahead of the message of any InputError that it throws.
template <typename Work> auto concerning(const QString& subject, Work&& work) {
    try {
        return std::forward<Work>(work)();
    } catch (const InputError& error) {
        refuse(qtr("%1: %2", subject, std::string(error.what())));
    }
}

/// The first few items, and how many more there are.
inline QString listed(const QStringList& items, int most = 12) {
    const QString shown = QStringList(items.mid(0, most)).join(QStringLiteral(", "));
    return items.size() > most ? qtr("%1 and %2 more", shown, items.size() - most) : shown;
}

} // namespace chs::plugin
