#include "core/api/dates.h"

#include "core/api/errors.h"
#include "core/api/text.h"

#include <QHash>
#include <QRegularExpression>

#include <algorithm>
#include <array>
#include <cmath>

namespace chs {
namespace {

constexpr std::array orders{DateOrder::DayFirst, DateOrder::MonthFirst, DateOrder::YearFirst};

// From 1; 0 for another word.
int monthNamed(const QString& word) {
    static const QStringList names =
        QStringLiteral("january february march april may june july august september october november december")
            .split(u' ');
    const auto found = std::find_if(names.begin(), names.end(),
                                    [&](const QString& name) { return word.size() >= 3 && name.startsWith(word); });
    return found == names.end() ? 0 : static_cast<int>(found - names.begin()) + 1;
}

// Two digits follow the rule of POSIX.
int yearOf(const QString& digits) {
    const int year = digits.toInt();
    return digits.size() == 4 ? year : digits.size() == 2 ? year + (year < 69 ? 2000 : 1900) : -1;
}

std::optional<Stamp> dayOf(int year, int month, int day) {
    if (year < 1 || month < 1 || month > 12 || day < 1 || day > daysInMonth(year, month)) {
        return std::nullopt;
    }
    return Stamp{secondsOf({year, month, day}), Unit::Day};
}

std::optional<Stamp> monthOf(int year, int month) {
    const std::optional<Stamp> first = dayOf(year, month, 1);
    return first ? std::optional(Stamp{first->seconds, Unit::Month}) : std::nullopt;
}

std::optional<Stamp> dayOfYear(int year, int day) {
    const double seconds = secondsOf({year, 1, day});
    return year > 0 && day > 0 && civilOf(seconds).year == year ? std::optional(Stamp{seconds, Unit::Day})
                                                                : std::nullopt;
}

// 2020, 202003, 2020075, 20200315, and that with hours, minutes and seconds.
std::optional<Stamp> compactDate(const QString& digits) {
    const auto part = [&](int from, int count) { return digits.mid(from, count).toInt(); };
    const int year = part(0, 4);
    if (year < 1000 || year > 2999 || digits.size() == 5 || digits.size() > 14) {
        return std::nullopt;
    }
    if (digits.size() < 8) {
        return digits.size() == 4   ? Stamp{secondsOf({year}), Unit::Year}
               : digits.size() == 6 ? monthOf(year, part(4, 2))
                                    : dayOfYear(year, part(4, 3));
    }
    std::optional<Stamp> day = dayOf(year, part(4, 2), part(6, 2));
    if (!day || digits.size() == 8) {
        return day;
    }
    const bool sound = digits.size() % 2 == 0 && part(8, 2) <= 24 && part(10, 2) < 60 && part(12, 2) < 60;
    return sound
               ? std::optional(Stamp{day->seconds + 3600 * part(8, 2) + 60 * part(10, 2) + part(12, 2), Unit::Instant})
               : std::nullopt;
}

std::optional<Stamp> withNamedMonth(const QStringList& numbers, int month, DateOrder order) {
    if (numbers.size() == 1) {
        return numbers[0].size() == 4 ? monthOf(yearOf(numbers[0]), month) : std::nullopt;
    }
    const bool yearFirst =
        numbers.size() == 2 && numbers[1].size() < 4 && (numbers[0].size() == 4 || order == DateOrder::YearFirst);
    return numbers.size() == 2 ? dayOf(yearOf(numbers[yearFirst ? 0 : 1]), month, numbers[yearFirst ? 1 : 0].toInt())
                               : std::nullopt;
}

std::optional<Stamp> fromNumbers(const QStringList& n, DateOrder order) {
    if (n.size() == 1) {
        return compactDate(n[0]);
    }
    if (n.size() == 2) {
        if (n[0].size() == 4) {
            return n[1].size() == 3 ? dayOfYear(yearOf(n[0]), n[1].toInt()) : monthOf(yearOf(n[0]), n[1].toInt());
        }
        return n[1].size() == 4 ? monthOf(yearOf(n[1]), n[0].toInt()) : std::nullopt;
    }
    if (n.size() != 3) {
        return std::nullopt;
    }
    if (n[0].size() == 4 || order == DateOrder::YearFirst) {
        return n[2].size() <= 2 ? dayOf(yearOf(n[0]), n[1].toInt(), n[2].toInt()) : std::nullopt;
    }
    const bool dayFirst = order == DateOrder::DayFirst;
    return dayOf(yearOf(n[2]), n[dayFirst ? 1 : 0].toInt(), n[dayFirst ? 0 : 1].toInt());
}

// Takes a clock off the end of the text, and gives its seconds in UTC; NaN if it is out of range.
std::optional<double> takeClock(QString& text) {
    static const QRegularExpression clock(QStringLiteral(
        R"((?:(?<=[0-9])t|[\s,_]+(?=[0-9]{1,2}:))([0-9]{1,2})(?::?([0-9]{2})(?::?([0-9]{2})(?:[.,][0-9]+)?)?)?\s*([ap]m)?\s*(?:z|utc|gmt)?\s*(?:([+-])([0-9]{1,2})(?::?([0-9]{2}))?)?\z)"));
    const QRegularExpressionMatch match = clock.match(text);
    if (!match.hasMatch()) {
        return std::nullopt;
    }
    const auto part = [&](int k) { return match.captured(k).toInt(); };
    const bool halfDay = !match.captured(4).isEmpty();
    const int hour = halfDay ? part(1) % 12 + (match.captured(4) == u"pm" ? 12 : 0) : part(1);
    const int offset = (match.captured(5) == u"-" ? -60 : 60) * (60 * part(6) + part(7));
    const bool sound = part(1) <= (halfDay ? 12 : 24) && part(2) < 60 && part(3) <= 60 && part(6) <= 14;
    const double seconds =
        sound ? 3600 * hour + 60 * part(2) + part(3) - offset : std::numeric_limits<double>::quiet_NaN();
    text.truncate(match.capturedStart());
    return seconds;
}

std::optional<Stamp> parseMoment(QString text, DateOrder order) {
    static const QRegularExpression noise(
        QStringLiteral(R"(\A(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=[0-9])(?:st|nd|rd|th)\b|\bof\b)"));
    static const QRegularExpression allowed(QStringLiteral(R"(\A[0-9a-z\s,./_-]+\z)"));
    static const QRegularExpression token(QStringLiteral("[0-9]+|[a-z]+"));
    text = text.trimmed().toLower();
    if (text.size() > 64) {
        return std::nullopt;
    }
    const std::optional<double> clock = takeClock(text);
    if (!text.contains(allowed) || text.startsWith(u'-') || (clock && std::isnan(*clock))) {
        return std::nullopt;
    }
    QStringList numbers;
    QStringList words;
    for (auto matches = token.globalMatch(text.remove(noise)); matches.hasNext();) {
        const QString item = matches.next().captured();
        (item[0].isDigit() ? numbers : words).append(item);
    }
    std::optional<Stamp> stamp = words.isEmpty()     ? fromNumbers(numbers, order)
                                 : words.size() == 1 ? withNamedMonth(numbers, monthNamed(words[0]), order)
                                                     : std::nullopt;
    if (stamp && clock) {
        return stamp->unit == Unit::Day ? std::optional(Stamp{stamp->seconds + *clock, Unit::Instant}) : std::nullopt;
    }
    return stamp;
}

// A period such as 2020-03/2020-05 takes in its last month or day.
std::optional<Stamp> parseIn(const QString& text, DateOrder order) {
    static const QRegularExpression interval(
        QStringLiteral(R"(\A\s*([0-9]{4}-[0-9TZ:-]+)/([0-9]{4}-[0-9TZ:-]+)\s*\z)"));
    const QRegularExpressionMatch match = interval.match(text);
    if (!match.hasMatch()) {
        return parseMoment(text, order);
    }
    const std::optional<Stamp> first = parseMoment(match.captured(1), order);
    const std::optional<Stamp> last = parseMoment(match.captured(2), order);
    if (!first || !last) {
        return std::nullopt;
    }
    const Range bounds{first->seconds, periodAround(last->seconds, last->unit).end};
    return bounds.low < bounds.high
               ? std::optional(Stamp{std::floor((bounds.low + bounds.high) / 2), Unit::Instant, {}, bounds})
               : std::nullopt;
}

// A year of two digits comes first only if nothing else can be meant.
template <typename Reading> void preferYearLast(std::vector<std::pair<DateOrder, Reading>>& readings) {
    if (readings.size() > 1 && readings.back().first == DateOrder::YearFirst) {
        readings.pop_back();
    }
}

} // namespace

std::optional<Stamp> parseDate(const QString& text, DateOrder order) {
    if (order != DateOrder::Automatic) {
        return parseIn(text, order);
    }
    std::vector<std::pair<DateOrder, Stamp>> readings;
    for (const DateOrder one : orders) {
        if (const std::optional<Stamp> stamp = parseIn(text, one)) {
            readings.emplace_back(one, *stamp);
        }
    }
    preferYearLast(readings);
    const bool clear = !readings.empty() && readings.front().second.seconds == readings.back().second.seconds;
    return clear ? std::optional(readings.front().second) : std::nullopt;
}

std::vector<std::optional<Stamp>> parseDates(const QStringList& texts, DateOrder order) {
    QStringList distinct = texts;
    distinct.removeDuplicates();
    distinct.removeAll(QString());
    std::vector<std::pair<DateOrder, QHash<QString, Stamp>>> readings;
    qsizetype furthest = 0;
    for (const DateOrder one : orders) {
        QHash<QString, Stamp> stamps;
        for (const QString& text : order == DateOrder::Automatic || order == one ? distinct : QStringList()) {
            const std::optional<Stamp> stamp = parseIn(text, one);
            if (!stamp) {
                break;
            }
            stamps.insert(text, *stamp);
        }
        furthest = std::max<qsizetype>(furthest, stamps.size());
        if (stamps.size() == distinct.size()) {
            readings.emplace_back(one, std::move(stamps));
        }
    }
    if (readings.empty()) {
        throw InputError(
            tr("'%1' is not a date, or not written as the others are. Write it like 2020-03-15 or 2020-03-15T14:30.",
               distinct[static_cast<int>(furthest)].left(60).toStdString()));
    }
    const auto span = [](const auto& reading) {
        const auto [first, last] =
            std::minmax_element(reading.second.begin(), reading.second.end(),
                                [](const Stamp& a, const Stamp& b) { return a.seconds < b.seconds; });
        return last->seconds - first->seconds;
    };
    // 05-02-01 to 05-02-28 are days of one month far more often than the same day in 28 years.
    if (distinct.isEmpty() || readings.size() < 2 || !(span(readings.back()) < span(readings.front()) / 10)) {
        preferYearLast(readings);
    }
    for (const QString& text : distinct) {
        const double first = readings.front().second[text].seconds;
        const double second = readings.back().second[text].seconds;
        if (first != second) {
            const auto word = [](DateOrder one) {
                return one == DateOrder::DayFirst ? "dmy" : one == DateOrder::MonthFirst ? "mdy" : "ymd";
            };
            throw InputError(tr("Is '%1' %2 or %3? Give the option dates=%4 for the first, or dates=%5 for the second.",
                                text.toStdString(), isoName(civilOf(first), Unit::Day),
                                isoName(civilOf(second), Unit::Day), word(readings.front().first),
                                word(readings.back().first)));
        }
    }
    std::vector<std::optional<Stamp>> stamps;
    for (const QString& text : texts) {
        stamps.push_back(text.isEmpty() ? std::nullopt : std::optional(readings.front().second.value(text)));
    }
    return stamps;
}

QString dateInName(const QString& name) {
    static const QRegularExpression start(QStringLiteral("(?<![0-9])[0-9]|(?<![a-z])[a-z]{3}"),
                                          QRegularExpression::CaseInsensitiveOption);
    for (auto matches = start.globalMatch(name.left(200)); matches.hasNext();) {
        QString rest = name.mid(matches.next().capturedStart()).trimmed();
        // The 10 of pm10_2020 is no month, and the 25 of pm25_01_2020 no day.
        const bool ofWord = rest.size() < name.size() && name[name.size() - rest.size() - 1].isLetter() &&
                            name.size() - rest.size() > 1 && !(rest.size() >= 4 && rest.left(4).toInt() > 0);
        if (!ofWord && std::ranges::any_of(orders, [&](DateOrder order) { return parseIn(rest, order).has_value(); })) {
            return rest;
        }
    }
    return {};
}

} // namespace chs
