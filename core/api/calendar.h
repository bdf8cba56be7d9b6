// Times, as periods on the Gregorian calendar with no time zone.
#pragma once

#include <string>
#include <vector>

namespace chs {

inline constexpr double secondsInDay = 86400;

/// From `start` up to `end`, in seconds since 1970. An instant has both the same. Without a calendar, step k is day k.
struct Time {
    double start = 0;
    double end = 0;
    /// In ISO 8601, or the number of a step.
    std::string name;

    [[nodiscard]] double middle() const { return (start + end) / 2; }
    [[nodiscard]] double duration() const { return end - start; }
    [[nodiscard]] bool holds(double moment) const { return moment == start || (moment > start && moment < end); }
};

struct Civil {
    int year = 1970;
    int month = 1;
    int day = 1;
    double seconds = 0; ///< Since midnight
};

/// Months and days may overflow into the next.
double secondsOf(const Civil& civil);
Civil civilOf(double seconds);
int daysInMonth(int year, int month);

/// Seasons are December to February, and so on.
enum class Unit { Instant, Hour, Day, Month, Season, Year };

/// To the precision of the unit, such as 2020-03 for a month.
std::string isoName(const Civil& civil, Unit unit);
/// The period of that unit in which a moment lies.
Time periodAround(double moment, Unit unit);
/// Step `number` of a series that has no calendar.
Time numberedStep(int number);

/// In the order of the PERIOD parameter.
enum class Grouping { EachTime, Day, Month, Season, Year, Whole };

/// The periods that hold the times, which must be in order.
std::vector<Time> grouped(const std::vector<Time>& times, Grouping grouping);

} // namespace chs
