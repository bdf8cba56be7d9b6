// Translatable messages with %1, %2 ... placeholders.
#pragma once

#include <initializer_list>
#include <string>
#include <type_traits>

namespace chs {

/// A whole number in full, any other to four significant digits; independent of the locale.
std::string formatNumber(double value);

/// Translates `source` in the context "chs" and fills it in one pass, so arguments stay literal.
std::string translate(const char* source, std::initializer_list<std::string> arguments);

template <typename T> std::string asText(const T& value) {
    if constexpr (std::is_arithmetic_v<T>) {
        return formatNumber(static_cast<double>(value));
    } else {
        return std::string(value);
    }
}

template <typename... Arguments> std::string tr(const char* source, const Arguments&... arguments) {
    return translate(source, {asText(arguments)...});
}

} // namespace chs
