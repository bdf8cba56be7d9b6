// Dates as files spell them, and the periods that they stand for.
#pragma once

#include "core/api/series.h"

#include <QString>
#include <QStringList>

#include <optional>

namespace chs {

/// A moment as it was written. The unit says how precisely: a year, a month, a day, or else an instant.
struct Stamp {
    double seconds = 0;
    Unit unit = Unit::Day;
    /// Only for a date that the Gregorian calendar lacks, such as 30 February.
    std::string name = {};
    /// Where the file gives the period itself.
    std::optional<Range> bounds = {};
};

/// In the order of the option `dates`.
enum class DateOrder { Automatic, DayFirst, MonthFirst, YearFirst };

/// ISO 8601 and its compact forms, numbers with any separator, and English names of months, each with an optional
/// clock and offset from UTC; or two ISO dates with a slash between, for a period. Nothing if it is none of these, or
/// if the order is automatic and would matter.
std::optional<Stamp> parseDate(const QString& text, DateOrder order = DateOrder::Automatic);

/// One column, in one order. Empty texts give nothing. Throws InputError for a text that is no date, and to ask
/// which order is meant if several suit the whole column.
std::vector<std::optional<Stamp>> parseDates(const QStringList& texts, DateOrder order);

/// The part of a name such as X2020.01.31 or pop_2010 that may be a date; empty if there is none.
QString dateInName(const QString& name);

/// Values of a CF time axis, such as "hours since 1900-01-01". Calendars of 360, 365 or 366 days keep their own
/// names. Throws InputError for other units or calendars.
std::vector<Stamp> cfStamps(const std::vector<double>& values, const QString& units, const QString& calendar);

/// A CF time coordinate. It is empty if there is none.
struct CfTime {
    std::vector<double> values;
    /// The two ends of each, if the file gives them.
    std::vector<double> bounds;
    QString units;
    QString calendar;
    /// True if the file declares the bounds to be those of a climatology.
    bool climatology = false;
};

/// With their bounds. Those of a climatology become the part of one year that they stand for.
std::vector<Stamp> cfStamps(const CfTime& axis);
/// The inverse: the seconds from 1970 to a moment of such a stamp, counted on that calendar.
double cfSeconds(double moment, const QString& calendar);

/// The value of the option `shift`.
struct Shift {
    int months = 0;
    double seconds = 0;
};

/// From a text such as "-1 day", "5.5 hours" or "0"; nothing for any other.
std::optional<Shift> parseShift(const QString& text);
Stamp shifted(const Stamp& stamp, Shift shift);

/// True if a period holds the middle of its neighbour, as those of a running mean do.
bool overlapInTime(const std::vector<Time>& times);

/// In the order of the option `period`.
enum class PeriodRule { Automatic, Instant, Hour, Day, Month, Year, Step };

/// Fills in the times and the steps. Automatic follows the bounds, or else takes dates that lie whole months or years
/// apart for those.
Dating datingOf(const std::vector<Stamp>& stamps, PeriodRule rule);

/// Such as "28 days, 2005-02-01 to 2005-02-28".
QString spanText(const Dating& dating);

} // namespace chs
