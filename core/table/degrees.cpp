#include "core/api/text_column.h"

#include "core/api/variable_table.h"

#include <QRegularExpression>

namespace chs {
namespace {

// Degrees, minutes and seconds without a sign. Only the last one given may have a fraction.
std::optional<double> magnitudeOf(const QString& text) {
    static const QRegularExpression parts(QStringLiteral(
        R"(\A([0-9]{1,3}(?:\.[0-9]*)?)(?: ?(?:deg|[d*\x{b0}\x{ba}\x{2da}]) ?|[: -]|\z))"
        R"((?:([0-9]{1,2}(?:\.[0-9]*)?)(?: ?(?:min|[m'\x{b4}\x{2019}\x{2032}]) ?|[: -]|\z))"
        R"((?:([0-9]{1,2}(?:\.[0-9]*)?) ?(?:sec|[s"\x{201d}\x{2033}]|['\x{b4}\x{2019}\x{2032}]{2})?)?)?\z)"));
    const QStringList numbers = parts.match(text).capturedTexts().mid(1);
    double sum = 0;
    double unit = 1;
    for (int k = 0; k < numbers.size(); ++k) {
        const double number = numbers[k].toDouble();
        if ((k > 0 && number >= 60) || (k + 1 < numbers.size() && numbers[k].contains(u'.'))) {
            return std::nullopt;
        }
        sum += number / unit;
        unit *= 60;
    }
    return numbers.isEmpty() ? std::nullopt : std::optional(sum);
}

} // namespace

std::optional<double> readDegrees(const QString& text, Axis axis) {
    QString rest = text.simplified().replace(u',', u'.').replace(QChar(0x2212), u'-');
    if (const std::optional<double> plain = plainNumber(rest.normalized(QString::NormalizationForm_KC))) {
        return plain;
    }
    // After a number of minutes marked m, a small s stands for seconds.
    static const QRegularExpression letter(
        QStringLiteral(R"(\A(?i:north|south|east|west|[nsew])|(?i:north|south|east|west|[new])\z|S\z|\A[^m]*\Ks\z)"));
    const QRegularExpressionMatch found = letter.match(rest);
    const QString hemisphere = found.captured().left(1).toUpper();
    if (found.hasMatch()) {
        if (!QLatin1String(axis == Axis::Longitude ? "EW" : "NS").contains(hemisphere[0])) {
            return std::nullopt;
        }
        rest = rest.remove(found.capturedStart(), found.capturedLength()).trimmed();
    }
    const bool minus = rest.startsWith(u'-');
    const std::optional<double> size = magnitudeOf(minus || rest.startsWith(u'+') ? rest.mid(1).trimmed() : rest);
    if (!size || *size > (axis == Axis::Longitude ? 360 : 90)) {
        return std::nullopt;
    }
    return minus || hemisphere == u"W" || hemisphere == u"S" ? -*size : *size;
}

} // namespace chs
