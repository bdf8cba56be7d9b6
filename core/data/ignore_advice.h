// The option that leaves values out, for a message to offer.
#pragma once

#include <iomanip>
#include <sstream>

namespace chs {

/// With enough digits that the option matches the values, which formatNumber() would round away.
inline std::string ignoreOption(double low, double high) {
    std::ostringstream text;
    text.imbue(std::locale::classic());
    text << std::setprecision(15) << "ignore=" << low;
    if (high != low) {
        text << ".." << high;
    }
    return text.str();
}

} // namespace chs
