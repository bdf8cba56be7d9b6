// Translatable text for the widgets.
#pragma once

#include <QCoreApplication>

namespace chs::ui {

/// All of the project's text is in the one context "chs".
inline QString qtr(const char* source) {
    return QCoreApplication::translate("chs", source);
}

} // namespace chs::ui
