// The time axes of the CF conventions: their units, calendars, bounds and climatologies.
#include "core/api/dates.h"
#include "core/api/errors.h"
#include "core/api/text.h"

#include <QRegularExpression>

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>

namespace chs {
namespace {

constexpr double secondsInYear = 365.2425 * secondsInDay;

// The days of each month in a calendar whose years are all alike; or nothing for one that keeps up with the sun.
std::vector<int> monthsOf(const QString& calendar) {
    if (calendar == u"360_day") {
        return std::vector(12, 30);
    }
    if (QStringList{"noleap", "365_day", "all_leap", "366_day"}.contains(calendar)) {
        return {31, calendar == u"noleap" || calendar == u"365_day" ? 28 : 29, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31};
    }
    if (!QStringList{"", "standard", "gregorian", "proleptic_gregorian", "julian"}.contains(calendar)) {
        throw InputError(tr("Its calendar '%1' is unknown. Give the date of the first band, as in time=2020-01-01.",
                            calendar.toStdString()));
    }
    return {};
}

// A month that is longer than the Gregorian one is squeezed into it, so that its days stay in order and in their month.
Stamp inEvenYears(const Civil& origin, double elapsed, const std::vector<int>& months) {
    double days = origin.day - 1 + (origin.seconds + elapsed) / secondsInDay;
    double length = 0;
    for (int month = 0; month < 12; ++month) {
        days += month + 1 < origin.month ? months[month] : 0;
        length += months[month];
    }
    Civil civil{origin.year + static_cast<int>(std::floor(days / length))};
    days -= length * std::floor(days / length);
    for (; civil.month < 12 && days >= months[civil.month - 1]; ++civil.month) {
        days -= months[civil.month - 1];
    }
    civil.day = static_cast<int>(days) + 1;
    civil.seconds = std::round((days - std::floor(days)) * secondsInDay);
    const int own = months[civil.month - 1];
    const int real = daysInMonth(civil.year, civil.month);
    if (own <= real) {
        return {secondsOf(civil), Unit::Instant};
    }
    return {secondsOf({civil.year, civil.month}) + days * secondsInDay * real / own, Unit::Instant,
            isoName(civil, Unit::Instant)};
}

// Seconds of a date on the Julian calendar.
double julianSeconds(const Civil& civil) {
    const int year = civil.year - (civil.month <= 2 ? 1 : 0);
    const double behind = std::floor(year / 100.0) - std::floor(year / 400.0) - 2;
    return secondsOf(civil) + behind * secondsInDay;
}

// A count of months names the month that it falls in; but as one of the `ends` of a period, the nearest first of a
// month.
std::vector<Stamp> stampsOf(const std::vector<double>& values, const QString& units, const QString& calendar,
                            bool ends) {
    static const QRegularExpression form(QStringLiteral(
        R"(\A\s*([a-z]+?)s?\s+since\s+([0-9]{1,4})-([0-9]{1,2})(?:-([0-9]{1,2}))?(?:[t\s]+([0-9]{1,2})(?::([0-9]{1,2})(?::([0-9.]{1,12}))?)?)?\s*(?:z|utc|gmt)?\s*(?:([+-]?)([0-9]{1,2})(?::?([0-9]{2}))?)?\s*\z)"));
    static const std::map<QString, double> lengths{{"nanosecond", 1e-9},
                                                   {"microsecond", 1e-6},
                                                   {"millisecond", 1e-3},
                                                   {"second", 1},
                                                   {"sec", 1},
                                                   {"s", 1},
                                                   {"minute", 60},
                                                   {"min", 60},
                                                   {"hour", 3600},
                                                   {"hr", 3600},
                                                   {"h", 3600},
                                                   {"day", secondsInDay},
                                                   {"d", secondsInDay},
                                                   {"week", 7 * secondsInDay},
                                                   {"month", -1},
                                                   {"year", -12}};
    const QRegularExpressionMatch match = form.match(units.toLower());
    const auto part = [&](int k) { return match.captured(k).toInt(); };
    const auto length = lengths.find(match.captured(1));
    if (length == lengths.end() || part(3) < 1 || part(3) > 12) {
        throw InputError(tr(
            "Its times are in '%1', which is not understood. Give the date of the first band, as in time=2020-01-01.",
            units.left(80).toStdString()));
    }
    const QString kind = calendar.trimmed().toLower();
    const std::vector<int> months = monthsOf(kind);
    const double offset = (match.captured(8) == u"-" ? -60.0 : 60.0) * (60 * part(9) + part(10));
    const Civil origin{part(2), part(3), std::max(part(4), 1),
                       3600.0 * part(5) + 60 * part(6) + match.captured(7).toDouble() - offset};
    // Climatologies are set in the year 0 or 1, and mean their own dates.
    const bool early = secondsOf(origin) < secondsOf({1582, 10, 15}) && kind != u"proleptic_gregorian" &&
                       std::ranges::any_of(values, [&](double value) { return value * length->second > 3e9; });
    std::vector<Stamp> stamps;
    for (const double value : values) {
        const double elapsed = std::round(value * length->second);
        if (!(std::abs(length->second < 0 ? elapsed * 2.7e6 : elapsed) < 3e11)) {
            throw InputError(
                tr("Its time axis holds %1, which is no time. Give the date of the first band, as in time=2020-01-01.",
                   value));
        }
        if (length->second < 0) {
            const double rounding = ends ? 0.5 + (origin.day - 1) / 31.0 : 1e-6;
            const int month = origin.month + static_cast<int>(std::floor(-value * length->second + rounding));
            const bool years =
                length->second < -1 && std::ranges::all_of(values, [](double v) { return v == std::floor(v); });
            stamps.push_back({secondsOf({origin.year, month}), years ? Unit::Year : Unit::Month});
        } else if (!months.empty()) {
            stamps.push_back(inEvenYears(origin, elapsed, months));
        } else {
            stamps.push_back({std::round(early ? julianSeconds(origin) : secondsOf(origin)) + elapsed, Unit::Instant});
        }
    }
    return stamps;
}

// The bounds of a climatology run from a part of its first year to the end of that part in its last (CF 7.4). This is
// that part, in the year nearest to the stamp.
Range partOfYear(const Stamp& stamp) {
    Civil from = civilOf(stamp.bounds->low);
    Civil to = civilOf(stamp.bounds->high);
    to.year = from.year;
    to.year += secondsOf(to) <= stamp.bounds->low ? 1 : 0;
    const double middle = (secondsOf(from) + secondsOf(to)) / 2;
    const auto years = static_cast<int>(std::lround((stamp.seconds - middle) / secondsInYear));
    from.year += years;
    to.year += years;
    return {secondsOf(from), secondsOf(to)};
}

// CDO writes such bounds without declaring them. They differ from those of a running mean in holding their stamps.
void foldClimatology(std::vector<Stamp>& stamps, bool declared) {
    const auto spansYears = [](const Stamp& stamp) {
        return stamp.bounds && stamp.bounds->high - stamp.bounds->low >= 365 * secondsInDay;
    };
    const auto overlap = [](const Stamp& a, const Stamp& b) {
        return std::min(a.bounds->high, b.bounds->high) - std::max(a.bounds->low, b.bounds->low) > secondsInYear / 2;
    };
    std::vector<Stamp> spanning;
    std::ranges::copy_if(stamps, std::back_inserter(spanning), spansYears);
    if (spanning.empty() || (!declared && std::ranges::adjacent_find(spanning, overlap) == spanning.end())) {
        return;
    }
    const bool folds = std::ranges::all_of(spanning, [&](const Stamp& stamp) {
        const Range part = partOfYear(stamp);
        return part.high - part.low < 360 * secondsInDay && part.low < part.high &&
               (declared || (stamp.seconds >= part.low && stamp.seconds <= part.high));
    });
    const auto [first, last] = std::ranges::minmax_element(spanning, {}, &Stamp::seconds);
    const bool oneYear = spanning.size() > 1 && last->seconds - first->seconds < 366 * secondsInDay;
    for (Stamp& stamp : stamps) {
        if (spansYears(stamp) && (folds || oneYear)) {
            stamp.bounds = folds ? std::optional(partOfYear(stamp)) : std::nullopt;
        }
    }
}

} // namespace

std::vector<Stamp> cfStamps(const std::vector<double>& values, const QString& units, const QString& calendar) {
    return stampsOf(values, units, calendar, false);
}

std::vector<Stamp> cfStamps(const CfTime& axis) {
    std::vector<Stamp> stamps = cfStamps(axis.values, axis.units, axis.calendar);
    if (axis.bounds.size() != 2 * stamps.size() ||
        !std::ranges::all_of(axis.bounds, [](double end) { return std::abs(end) < 1e30; })) {
        return stamps;
    }
    const std::vector<Stamp> ends = stampsOf(axis.bounds, axis.units, axis.calendar, true);
    for (std::size_t k = 0; k < stamps.size(); ++k) {
        // The bounds of an axis that runs backwards do so too.
        const auto [start, end] = std::minmax(ends[2 * k], ends[2 * k + 1],
                                              [](const Stamp& a, const Stamp& b) { return a.seconds < b.seconds; });
        if (start.seconds < end.seconds) {
            stamps[k].bounds = Range{start.seconds, end.seconds};
            stamps[k].name = end.seconds - start.seconds < 27 * secondsInDay ? start.name : std::string();
        }
    }
    foldClimatology(stamps, axis.climatology);
    return stamps;
}

double cfSeconds(double moment, const QString& calendar) {
    const std::vector<int> months = monthsOf(calendar.trimmed().toLower());
    if (months.empty()) {
        return moment;
    }
    const Civil civil = civilOf(moment);
    const double stretch = std::max(1.0, 1.0 * months[civil.month - 1] / daysInMonth(civil.year, civil.month));
    const double days = (civil.year - 1970.0) * std::accumulate(months.begin(), months.end(), 0) +
                        std::accumulate(months.begin(), months.begin() + civil.month - 1, 0);
    return std::round(days * secondsInDay + stretch * (moment - secondsOf({civil.year, civil.month})));
}

} // namespace chs
