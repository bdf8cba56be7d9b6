#include "plugin/framework/packing.h"

#include <QByteArray>
#include <QtEndian>

#include <algorithm>
#include <sstream>

namespace chs::plugin {
namespace {

// One line for each block, since an array of Qt 5 holds under 2 GB.
constexpr std::size_t numbersInLine = 1 << 20;

} // namespace

std::string packedNumbers(std::span<const double> numbers) {
    std::string text;
    for (std::size_t first = 0; first < numbers.size(); first += numbersInLine) {
        const auto count = static_cast<int>(std::min(numbersInLine, numbers.size() - first));
        QByteArray bytes(8 * count, '\0');
        qToLittleEndian<quint64>(&numbers[first], count, bytes.data());
        text += qCompress(bytes, 1).toBase64().toStdString() + '\n';
    }
    return text;
}

LongArray<double> unpackedNumbers(const std::string& text) {
    LongArray<double> numbers;
    std::istringstream lines(text);
    for (std::string line; std::getline(lines, line);) {
        const QByteArray bytes = qUncompress(QByteArray::fromBase64(QByteArray::fromStdString(line)));
        if (bytes.isEmpty() || bytes.size() % 8 != 0) {
            return {};
        }
        const std::size_t first = numbers.size();
        numbers.resize(first + static_cast<std::size_t>(bytes.size() / 8));
        qFromLittleEndian<quint64>(bytes.constData(), bytes.size() / 8, &numbers[first]);
    }
    return numbers;
}

} // namespace chs::plugin
