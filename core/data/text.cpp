#include "core/api/text.h"

#include <QCoreApplication>
#include <QString>

#include <cmath>

namespace chs {

std::string formatNumber(double value) {
    if (std::abs(value) < 1e15 && (value == std::round(value) || std::abs(value) >= 1e4)) {
        return QString::number(value, 'f', 0).toStdString();
    }
    return QString::number(value, 'g', 4).toStdString();
}

std::string translate(const char* source, std::initializer_list<std::string> arguments) {
    const std::string pattern = QCoreApplication::translate("chs", source).toStdString();
    std::string text;
    for (std::size_t i = 0; i < pattern.size(); ++i) {
        const int place = pattern[i] == '%' && i + 1 < pattern.size() ? pattern[i + 1] - '1' : -1;
        if (place >= 0 && place < static_cast<int>(arguments.size())) {
            text += *std::next(arguments.begin(), place);
            ++i;
        } else {
            text += pattern[i];
        }
    }
    return text;
}

} // namespace chs
