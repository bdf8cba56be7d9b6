// From the stamps of a file to the periods of a series.
#include "core/api/dates.h"
#include "core/api/errors.h"
#include "core/api/text.h"

#include <QRegularExpression>

#include <algorithm>
#include <cmath>
#include <map>

namespace chs {
namespace {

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

std::string clockOf(const Stamp& stamp) {
    return (stamp.name.empty() ? isoName(civilOf(stamp.seconds), Unit::Instant) : stamp.name).substr(10);
}

// What stamps of days or instants stand for. They are distinct, and in order.
Unit unitOf(const std::vector<const Stamp*>& stamps) {
    bool sameClock = true;
    bool monthly = stamps.size() > 1;
    bool yearly = stamps.size() > 2;
    double least = std::numeric_limits<double>::infinity();
    for (std::size_t k = 1; k < stamps.size(); ++k) {
        const double days = (stamps[k]->seconds - stamps[k - 1]->seconds) / secondsInDay;
        sameClock = sameClock && clockOf(*stamps[k]) == clockOf(*stamps[0]);
        monthly = monthly && days >= 27.5 && std::abs(std::remainder(days, 30.437)) < 2.6;
        yearly = yearly && days >= 360 && std::abs(std::remainder(days, 365.25)) < 1.1;
        least = std::min(least, days);
    }
    // Every 28 or 32 days is not every month: the day of the month would drift.
    const auto drift = [&](const Stamp* stamp) {
        return std::abs(std::remainder((stamp->seconds - stamps[0]->seconds) / secondsInDay, 30.437));
    };
    const auto month = [](const Stamp* stamp) { return periodAround(stamp->seconds, Unit::Month).start; };
    monthly = monthly && least < 32 &&
              std::ranges::all_of(stamps, [&](const Stamp* stamp) { return drift(stamp) < 3.1; }) &&
              std::ranges::adjacent_find(stamps, {}, month) == stamps.end();
    if (monthly || (yearly && least < 367)) {
        return monthly ? Unit::Month : Unit::Year;
    }
    return sameClock && (stamps.size() > 1 || clockOf(*stamps[0]) == "T00:00:00") ? Unit::Day : Unit::Instant;
}

Time automaticPeriod(const Stamp& stamp, Unit found) {
    if (stamp.unit > Unit::Day) {
        return periodAround(stamp.seconds, stamp.unit);
    }
    Time time = periodAround(stamp.seconds, found);
    time.name = stamp.name.empty() ? isoName(civilOf(stamp.seconds), Unit::Instant) : stamp.name;
    if (found != Unit::Instant) {
        time.name = time.name.substr(0, time.name.find('T'));
    }
    if (stamp.bounds) {
        time.start = stamp.bounds->low;
        time.end = stamp.bounds->high;
    } else if (!stamp.name.empty() && found == Unit::Day) {
        // The days of a squeezed month are shorter than real ones.
        const Civil civil = civilOf(stamp.seconds);
        const double start = secondsOf({civil.year, civil.month});
        const double length = daysInMonth(civil.year, civil.month) * secondsInDay / 30;
        time.start = start + (std::stoi(time.name.substr(time.name.size() - 2)) - 1) * length;
        time.end = time.start + length;
    }
    return time;
}

} // namespace

std::vector<Stamp> cfStamps(const std::vector<double>& values, const QString& units, const QString& calendar) {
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
            const int month = origin.month + static_cast<int>(std::floor(-value * length->second + 1e-6));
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

Dating datingOf(const std::vector<Stamp>& stamps, PeriodRule rule) {
    std::map<double, const Stamp*> distinct;
    for (const Stamp& stamp : stamps) {
        distinct.try_emplace(stamp.seconds, &stamp);
    }
    std::vector<const Stamp*> ordered;
    ordered.reserve(distinct.size());
    for (const auto& entry : distinct) {
        ordered.push_back(entry.second);
    }
    Dating dating;
    if (ordered.empty()) {
        return dating;
    }
    const Unit found = unitOf(ordered);
    std::map<double, Time> byMiddle;
    std::map<double, double> middles;
    for (std::size_t k = 0; k < ordered.size(); ++k) {
        const double moment = ordered[k]->seconds;
        Time time = automaticPeriod(*ordered[k], found);
        if (rule == PeriodRule::Step && ordered.size() > 1) {
            time.start = moment;
            time.end = k + 1 < ordered.size() ? ordered[k + 1]->seconds : 2 * moment - ordered[k - 1]->seconds;
        } else if (rule != PeriodRule::Automatic && rule != PeriodRule::Step) {
            constexpr std::array units{Unit::Instant, Unit::Hour, Unit::Day, Unit::Month, Unit::Year};
            time = periodAround(moment, units.at(static_cast<std::size_t>(rule) - 1));
        }
        middles[moment] = time.middle();
        byMiddle.try_emplace(time.middle(), std::move(time));
    }
    for (auto& entry : byMiddle) {
        dating.times.push_back(std::move(entry.second));
    }
    for (const Stamp& stamp : stamps) {
        dating.steps.push_back(static_cast<int>(
            std::ranges::lower_bound(dating.times, middles[stamp.seconds], {}, &Time::middle) - dating.times.begin()));
    }
    return dating;
}

QString spanText(const Dating& dating) {
    const std::vector<Time>& times = dating.times;
    if (times.size() < 2) {
        return times.empty() ? QString() : QString::fromStdString(times.front().name);
    }
    const double days = times[times.size() / 2].duration() / secondsInDay;
    const std::string what = !dating.calendar             ? tr("steps")
                             : days == 0                  ? tr("instants")
                             : std::abs(days - 1) < 0.1   ? tr("days")
                             : days >= 28 && days <= 31   ? tr("months")
                             : days >= 360 && days <= 366 ? tr("years")
                                                          : tr("periods");
    return QString::fromStdString(tr("%1 %2, %3 to %4", times.size(), what, times.front().name, times.back().name));
}

} // namespace chs
