#include "core/api/calendar.h"

#include <array>
#include <chrono>
#include <cmath>

namespace chs {
namespace {

std::string padded(const char* before, int number, std::size_t width) {
    const std::string digits = std::to_string(std::abs(number));
    return std::string(before).append(width > digits.size() ? width - digits.size() : 0, '0').append(digits);
}

} // namespace

double secondsOf(const Civil& civil) {
    using namespace std::chrono;
    const year_month month = year(civil.year) / January + months(civil.month - 1);
    const auto days = static_cast<double>(sys_days(month / 1).time_since_epoch().count());
    return (days + civil.day - 1) * secondsInDay + civil.seconds;
}

Civil civilOf(double seconds) {
    using namespace std::chrono;
    // The standard's years end at 32767.
    const double count = std::floor(std::fmin(std::fmax(seconds / secondsInDay, -1e7), 1e7));
    const year_month_day date{sys_days(days(static_cast<int>(count)))};
    return {static_cast<int>(date.year()), static_cast<int>(static_cast<unsigned>(date.month())),
            static_cast<int>(static_cast<unsigned>(date.day())),
            std::fmin(std::fmax(seconds - count * secondsInDay, 0.0), secondsInDay)};
}

int daysInMonth(int year, int month) {
    return static_cast<int>((secondsOf({year, month + 1}) - secondsOf({year, month})) / secondsInDay);
}

std::string isoName(const Civil& civil, Unit unit) {
    std::string name = padded(civil.year < 0 ? "-" : "", civil.year, 4);
    if (unit != Unit::Year) {
        name += padded("-", civil.month, 2);
    }
    if (unit <= Unit::Day) {
        name += padded("-", civil.day, 2);
    }
    if (const auto seconds = static_cast<int>(civil.seconds); unit <= Unit::Hour) {
        name += padded("T", seconds / 3600, 2) + padded(":", seconds / 60 % 60, 2) + padded(":", seconds % 60, 2);
    }
    return name;
}

Time periodAround(double moment, Unit unit) {
    Time period{moment, moment, {}};
    if (unit == Unit::Hour || unit == Unit::Day) {
        const double length = unit == Unit::Hour ? 3600 : secondsInDay;
        period.start = std::floor(moment / length) * length;
        period.end = period.start + length;
    } else if (unit != Unit::Instant) {
        const Civil civil = civilOf(moment);
        const int first = unit == Unit::Year ? 1 : unit == Unit::Season ? civil.month / 3 * 3 : civil.month;
        period.start = secondsOf({civil.year, first});
        period.end = secondsOf({civil.year, first + (unit == Unit::Year ? 12 : unit == Unit::Season ? 3 : 1)});
    }
    period.name = isoName(civilOf(period.start), unit);
    if (unit == Unit::Season) {
        period.name.append("/").append(isoName(civilOf(period.end - 1), unit));
    }
    return period;
}

Time numberedStep(int number) {
    return {number * secondsInDay, (number + 1) * secondsInDay, std::to_string(number)};
}

std::vector<Time> grouped(const std::vector<Time>& times, Grouping grouping) {
    if (grouping == Grouping::EachTime || times.empty()) {
        return times;
    }
    if (grouping == Grouping::Whole) {
        return {{times.front().start, std::fmax(times.back().end, times.back().start + 1),
                 times.front().name + "/" + times.back().name}};
    }
    constexpr std::array units{Unit::Day, Unit::Month, Unit::Season, Unit::Year};
    std::vector<Time> periods;
    for (const Time& time : times) {
        if (periods.empty() || !periods.back().holds(time.middle())) {
            periods.push_back(periodAround(time.middle(), units.at(static_cast<std::size_t>(grouping) - 1)));
        }
    }
    return periods;
}

} // namespace chs
