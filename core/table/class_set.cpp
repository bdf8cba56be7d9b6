#include "core/api/variable_table.h"

#include <QRegularExpression>

#include <algorithm>
#include <cmath>

namespace chs {
namespace {

std::optional<std::pair<double, double>> rangeOf(const QString& text) {
    static const QRegularExpression dash(QStringLiteral("^([0-9]+)-([0-9]+)$"));
    const QStringList ends = QString(text).replace(dash, QStringLiteral("\\1..\\2")).split(QStringLiteral(".."));
    const auto low = plainNumber(ends.first());
    const auto high = plainNumber(ends.last());
    if (ends.size() > 2 || !low || !high) {
        return std::nullopt;
    }
    return std::pair(std::min(*low, *high), std::max(*low, *high));
}

// Where the quoted item that starts here ends, or -1. A lone quote, as in 's-Hertogenbosch, is a letter like any
// other, and so never reaches into the next option.
int closingQuote(const QString& text, int start) {
    static const QRegularExpression nextOption(QStringLiteral(R"(\A;\s*\w+\s*=)"));
    static const QRegularExpression itemEnd(QStringLiteral(R"(\A\s*(?:[|,;]|\z))"));
    for (int i = start + 1; i < text.size() && text[start] == u'\''; ++i) {
        if (text[i] == u';' && text.mid(i).contains(nextOption)) {
            break;
        }
        if (text[i] == u'\'') {
            if (i + 1 == text.size() || text[i + 1] != u'\'') {
                return text.mid(i + 1).contains(itemEnd) ? i : -1;
            }
            ++i;
        }
    }
    return -1;
}

bool isQuoted(const QString& item) {
    return !item.isEmpty() && closingQuote(item, 0) == item.size() - 1;
}

} // namespace

QStringList splitOutsideQuotes(const QString& text, const QString& separators) {
    QStringList parts{QString()};
    bool itemStarts = true;
    for (int i = 0; i < text.size(); ++i) {
        if (const int end = itemStarts ? closingQuote(text, i) : -1; end > 0) {
            parts.last() += text.mid(i, end + 1 - i);
            i = end;
        } else if (separators.contains(text[i])) {
            parts.append(QString());
        } else {
            parts.last() += text[i];
        }
        itemStarts = text[i].isSpace() ? itemStarts : QStringLiteral("=|,;").contains(text[i]);
    }
    return parts;
}

ClassSet::ClassSet(const QString& text, const QStringList& words) {
    for (const QString& between : splitOutsideQuotes(text, QStringLiteral("|"))) {
        if (!plainNumber(between) && words.contains(between.trimmed(), Qt::CaseInsensitive)) {
            addName(between.trimmed());
            continue;
        }
        for (const QString& part : splitOutsideQuotes(between, QStringLiteral(","))) {
            const QString item = part.trimmed();
            if (!isQuoted(item)) {
                addUnquoted(item);
            } else if (const QString name = item.mid(1, item.size() - 2); plainNumber(name)) {
                addUnquoted(name);
            } else {
                addName(name.trimmed().replace(QLatin1String("''"), QLatin1String("'")));
            }
        }
    }
}

QString ClassSet::itemFor(const QString& name) {
    static const QRegularExpression special(QStringLiteral("[|,;']|^[-+0-9.eE\\s]+$"));
    return name.contains(special) ? QString(u'\'' + QString(name).replace(u'\'', QLatin1String("''")) + u'\'') : name;
}

void ClassSet::addName(const QString& name) {
    if (!name.isEmpty()) {
        mNames.append(name);
        mItems.append(itemFor(name));
    }
}

void ClassSet::addUnquoted(const QString& item) {
    const QStringList words = item.simplified().split(u' ', Qt::SkipEmptyParts);
    if (!std::all_of(words.begin(), words.end(), [](const QString& word) { return rangeOf(word).has_value(); })) {
        addName(item);
        return;
    }
    for (const QString& word : words) {
        mRanges.push_back(*rangeOf(word));
        mItems.append(word);
    }
}

bool ClassSet::contains(double value) const {
    // Fractions and huge numbers, but never whole class codes, are matched to single precision.
    const auto slack = [](double end) {
        return end == std::round(end) && std::abs(end) < 1e15 ? 0 : 1e-7 * std::abs(end);
    };
    return std::any_of(mRanges.begin(), mRanges.end(), [&](const auto& range) {
        return value >= range.first - slack(range.first) && value <= range.second + slack(range.second);
    });
}

bool ClassSet::contains(const QString& name) const {
    const auto number = plainNumber(name);
    return number ? contains(*number) : mNames.contains(name.trimmed(), Qt::CaseInsensitive);
}

} // namespace chs
