// From the stamps of a file to the periods of a series.
#include "core/api/dates.h"
#include "core/api/text.h"

#include <QRegularExpression>

#include <algorithm>
#include <array>
#include <cmath>
#include <map>

namespace chs {
namespace {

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

// The day, month, season or year that the bounds stand for. Some files end a period at its last second, and CDO
// bounds a mean by the first and the last of the stamps that went into it.
std::optional<Time> calendarPeriod(Range bounds) {
    struct Slack {
        Unit unit;
        double daysShort;
        double daysOver;
    };
    for (const auto [unit, daysShort, daysOver] :
         {Slack{Unit::Day, 0.25, 0}, Slack{Unit::Month, 1, 1}, Slack{Unit::Season, 17, 1}, Slack{Unit::Year, 31, 1}}) {
        const Time whole = periodAround((bounds.low + bounds.high) / 2, unit);
        const double late = (bounds.low - whole.start) / secondsInDay;
        const double early = (whole.end - bounds.high) / secondsInDay;
        const bool wholeMonths = unit == Unit::Year && periodAround(bounds.high, Unit::Month).start == bounds.high;
        const double most = wholeMonths ? daysOver : daysShort;
        if (std::max(late, early) <= most && std::min(late, early) >= -daysOver &&
            (unit != Unit::Day || late + early <= most)) {
            return whole;
        }
    }
    return std::nullopt;
}

Time boundedPeriod(const Stamp& stamp) {
    Time time{stamp.bounds->low, stamp.bounds->high, stamp.name};
    const double days = time.duration() / secondsInDay;
    if (!stamp.name.empty()) {
        time.name = days < 0.9 ? stamp.name : stamp.name.substr(0, stamp.name.find('T'));
        return time;
    }
    if (const std::optional<Time> whole = calendarPeriod(*stamp.bounds)) {
        return *whole;
    }
    const auto startsMonth = [](double moment) { return periodAround(moment, Unit::Month).start == moment; };
    if (startsMonth(time.start) && startsMonth(time.end)) {
        time.name = isoName(civilOf(time.start), Unit::Month) + "/" + isoName(civilOf(time.end - 1), Unit::Month);
    } else {
        // A day from 18:00 to 18:00 goes by the date on which most of it falls.
        time.name = isoName(civilOf(std::abs(days - 1) < 0.1 ? time.middle() : time.start),
                            days < 0.9 ? Unit::Instant : Unit::Day);
    }
    return time;
}

// Named by its stamp, whatever its bounds.
Time stampedPeriod(const Stamp& stamp, Unit found) {
    Time time = periodAround(stamp.seconds, stamp.unit > Unit::Day ? stamp.unit : found);
    if (stamp.unit <= Unit::Day) {
        time.name = stamp.name.empty() ? isoName(civilOf(stamp.seconds), Unit::Instant) : stamp.name;
        time.name = found == Unit::Instant ? time.name : time.name.substr(0, time.name.find('T'));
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

double moved(double moment, Shift shift) {
    Civil civil = civilOf(moment);
    civil.month += shift.months;
    return secondsOf(civil) + shift.seconds;
}

} // namespace

bool overlapInTime(const std::vector<Time>& times) {
    return std::ranges::adjacent_find(times, [](const Time& a, const Time& b) {
               return a.duration() > 0 && b.duration() > 0 && (a.holds(b.middle()) || b.holds(a.middle()));
           }) != times.end();
}

std::optional<Shift> parseShift(const QString& text) {
    static const QRegularExpression form(
        QStringLiteral(R"(\A([+-]?[0-9]{1,4}(?:\.[0-9]{1,4})?)\s*(?:(minute|hour|day|month)s?)?\z)"));
    const QRegularExpressionMatch match = form.match(text.trimmed().toLower());
    const double count = match.captured(1).toDouble();
    const QString unit = match.captured(2);
    if (!match.hasMatch() || (unit.isEmpty() && count != 0) || (unit == u"month" && count != std::floor(count))) {
        return std::nullopt;
    }
    return unit == u"month" ? Shift{static_cast<int>(count), 0}
                            : Shift{0, std::round(count * (unit == u"minute" ? 60
                                                           : unit == u"hour" ? 3600
                                                                             : secondsInDay))};
}

Stamp shifted(const Stamp& stamp, Shift shift) {
    if (shift.months == 0 && shift.seconds == 0) {
        return stamp;
    }
    // The 31st must not run over into the month after the one that is meant.
    const double month = moved(periodAround(stamp.seconds, Unit::Month).start, {shift.months, 0});
    const double last = periodAround(month, Unit::Month).end - secondsInDay + civilOf(stamp.seconds).seconds;
    Stamp result{std::min(moved(stamp.seconds, {shift.months, 0}), last) + shift.seconds, stamp.unit};
    if (stamp.bounds) {
        const Range bounds{moved(stamp.bounds->low, shift), moved(stamp.bounds->high, shift)};
        result.bounds = bounds.low < bounds.high ? std::optional(bounds) : std::nullopt;
    }
    return result;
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
    std::vector<Time> stamped;
    std::ranges::transform(ordered, std::back_inserter(stamped),
                           [&](const Stamp* stamp) { return stampedPeriod(*stamp, found); });
    // Running means and running totals are known by their stamps.
    const bool running = overlapInTime(stamped);
    std::map<double, Time> byMiddle;
    std::map<double, double> middles;
    for (std::size_t k = 0; k < ordered.size(); ++k) {
        const double moment = ordered[k]->seconds;
        const bool bounded = ordered[k]->bounds && !running;
        Time time = bounded ? boundedPeriod(*ordered[k]) : stamped[k];
        if (rule == PeriodRule::Step && ordered.size() > 1) {
            time.name = stamped[k].name;
            time.start = moment;
            time.end = k + 1 < ordered.size() ? ordered[k + 1]->seconds : 2 * moment - ordered[k - 1]->seconds;
        } else if (rule != PeriodRule::Automatic && rule != PeriodRule::Step) {
            constexpr std::array units{Unit::Instant, Unit::Hour, Unit::Day, Unit::Month, Unit::Year};
            time = periodAround(bounded && rule != PeriodRule::Instant ? time.middle() : moment,
                                units.at(static_cast<std::size_t>(rule) - 1));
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
