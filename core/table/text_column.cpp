#include "core/api/text_column.h"

#include "core/api/variable_table.h"

#include <QRegularExpression>

#include <algorithm>
#include <cmath>
#include <limits>

namespace chs {
namespace {

constexpr char16_t minusSign = 0x2212;

std::optional<double> numberBy(QString text, DecimalMark mark) {
    // Digits in threes, or in twos ahead of the last three as in India.
    static const QString grouped = QStringLiteral("^[+-]?[1-9][0-9]{0,2}(?:%1[0-9]{2,3})*%1[0-9]{3}(?:%2[0-9]*)?$");
    static const QRegularExpression byPoint(grouped.arg(QStringLiteral("[, '\\x{2019}]"), QStringLiteral("\\.")));
    static const QRegularExpression byComma(grouped.arg(QStringLiteral("[. '\\x{2019}]"), QStringLiteral(",")));
    static const QRegularExpression spacers(QStringLiteral("[ '\\x{2019}]"));
    const bool comma = mark == DecimalMark::Comma;
    const QChar groupMark = comma ? u'.' : u',';
    if (text.contains(groupMark) || text.contains(spacers)) {
        if (!(comma ? byComma : byPoint).match(text).hasMatch()) {
            return std::nullopt;
        }
        text.remove(groupMark).remove(spacers);
    }
    return plainNumber(text.replace(u',', u'.'));
}

std::optional<double> truthOf(const QString& text) {
    static const QStringList yes{"true", "yes", "y", "t", "present", "presence"};
    static const QStringList no{"false", "no", "n", "f", "absent", "absence"};
    if (yes.contains(text, Qt::CaseInsensitive)) {
        return 1;
    }
    return no.contains(text, Qt::CaseInsensitive) ? std::optional(0.0) : std::nullopt;
}

// The text ahead of a flag such as Eurostat's p (provisional) or b (break), or of a footnote's mark. Other letters may
// be units or multipliers, as bn and m are, so they are no flags.
std::optional<QString> beforeFlag(const QString& text) {
    static const QRegularExpression flagged(QStringLiteral(
        R"(\A(.*[0-9]|:)(?:(?: |(?<=:)|(?<=[.,][0-9])|(?<=[.,][0-9]{2}))(?!bn\z)[bcdefnprsuz]{1,4}| [EPR]| ?[(\[][a-zA-Z]{1,4}[)\]]| ?[*\x{2020}\x{2021}]{1,3})\z)"));
    static const QRegularExpression multiplier(QStringLiteral(R"([(\[](?:[kKmM]|bn|mn)[)\]]\z)"));
    const QRegularExpressionMatch match = flagged.match(text);
    return match.hasMatch() && !text.contains(multiplier) ? std::optional(match.captured(1)) : std::nullopt;
}

// Among amounts such words mean something else, and so does a letter whose opposite never occurs.
void readTruths(const QStringList& texts, TextColumn& column) {
    const auto& values = column.values;
    static const QRegularExpression digit(QStringLiteral("[0-9]"));
    if (std::any_of(values.begin(), values.end(), [](double v) { return v != 0 && v != 1 && !std::isnan(v); }) ||
        std::any_of(column.unreadable.begin(), column.unreadable.end(),
                    [&](int i) { return texts[i].contains(digit); })) {
        return;
    }
    const auto word = [&](int i) { return texts[i].normalized(QString::NormalizationForm_KC).simplified(); };
    const auto occurs = [&](double truth) {
        return std::any_of(column.unreadable.begin(), column.unreadable.end(),
                           [&](int i) { return truthOf(word(i)) == truth; });
    };
    const bool letters =
        std::all_of(values.begin(), values.end(), [](double v) { return std::isnan(v); }) || (occurs(0) && occurs(1));
    std::erase_if(column.unreadable, [&](int i) {
        const std::optional<double> truth = letters || word(i).size() > 1 ? truthOf(word(i)) : std::nullopt;
        if (truth) {
            column.values[static_cast<std::size_t>(i)] = *truth;
        }
        return truth.has_value();
    });
}

TextColumn readBy(const QStringList& texts, DecimalMark mark) {
    TextColumn column;
    column.values.assign(static_cast<std::size_t>(texts.size()), std::numeric_limits<double>::quiet_NaN());
    for (int i = 0; i < texts.size(); ++i) {
        if (const std::optional<double> plain = mark == DecimalMark::Point ? plainNumber(texts[i]) : std::nullopt) {
            column.values[static_cast<std::size_t>(i)] = *plain;
            continue;
        }
        const QString text = texts[i].normalized(QString::NormalizationForm_KC).simplified().replace(minusSign, u'-');
        if (const std::optional<double> value = numberBy(text, mark)) {
            column.values[static_cast<std::size_t>(i)] = *value;
        } else if (const std::optional<double> figure = numberBy(beforeFlag(text).value_or(QString()), mark)) {
            column.values[static_cast<std::size_t>(i)] = *figure;
            column.flagged = column.flagged < 0 ? i : column.flagged;
        } else if (!isMissingText(text)) {
            column.unreadable.push_back(i);
        }
    }
    readTruths(texts, column);
    return column;
}

} // namespace

bool isMissingText(const QString& text) {
    static const QStringList words{"",       "na",     "n/a", "#n/a", "nan", "null", "none", "nodata", "-",   "--",
                                   "\u2013", "\u2014", ".",   "\\n",  "inf", "-inf", ":",    "..",     "...", "\u2026"};
    const QString word = text.trimmed();
    return words.contains(word, Qt::CaseInsensitive) ||
           (word.startsWith(u':') && beforeFlag(word) == QStringLiteral(":"));
}

TextColumn readTextColumn(const QStringList& texts, DecimalMark mark) {
    if (mark != DecimalMark::Automatic) {
        return readBy(texts, mark);
    }
    TextColumn byPoint = readBy(texts, DecimalMark::Point);
    const QStringList withComma = texts.filter(QStringLiteral(","));
    if (withComma.isEmpty() && byPoint.unreadable.empty()) {
        return byPoint;
    }
    TextColumn byComma = readBy(texts, DecimalMark::Comma);
    if (byComma.unreadable.size() < byPoint.unreadable.size()) {
        return byComma;
    }
    if (byComma.unreadable.empty()) {
        byPoint.ambiguous = static_cast<int>(texts.indexOf(withComma.first()));
    }
    return byPoint;
}

TextColumn readTextColumnWithLimits(QStringList texts, DecimalMark mark) {
    static const QRegularExpression limit(QStringLiteral("\\A\\s*(?:([<\\x{2264}])|[>\\x{2265}])=?\\s*(.*[0-9].*)\\z"));
    std::vector<int> sides(static_cast<std::size_t>(texts.size()));
    for (int i = 0; i < texts.size(); ++i) {
        if (const QRegularExpressionMatch match = limit.match(texts[i]); match.hasMatch()) {
            sides[static_cast<std::size_t>(i)] = match.captured(1).isEmpty() ? 1 : -1;
            texts[i] = match.captured(2);
        }
    }
    TextColumn column = readTextColumn(texts, mark);
    if (std::ranges::any_of(sides, [](int side) { return side != 0; })) {
        column.sides = std::move(sides);
    }
    return column;
}

} // namespace chs
