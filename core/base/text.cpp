#include "core/api/text.h"

#include "core/base/host.h"

#include <cmath>
#include <iomanip>
#include <locale>
#include <sstream>

namespace chs {

std::string formatNumber(double value) {
    if (std::isnan(value)) {
        return "nan";
    }
    std::ostringstream text;
    text.imbue(std::locale::classic());
    if (std::abs(value) < 1e15 && (value == std::round(value) || std::abs(value) >= 1e4)) {
        text << std::llround(value);
    } else {
        text << std::setprecision(4) << value;
    }
    return text.str();
}

std::string translate(const char* source, std::initializer_list<std::string> arguments) {
    const std::string pattern = host::translated(source);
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
