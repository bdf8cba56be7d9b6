#include "plugin/input/time_lag.h"

#include "core/api/spool.h"
#include "plugin/input/ranks.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace chs::plugin {
namespace {

constexpr std::size_t mostPlaces = 200;
constexpr std::ptrdiff_t mostTimes = 400;
constexpr double secondsInMonth = 30.437 * secondsInDay;
// Of the mismatch as dated, the share that is left with a shift. Where days are unrelated, a grid that is a whole
// day off leaves 1 - r, for a correlation r with the gauges; so a shift is made from r = 0.5.
constexpr double leftIfClear = 0.5;
constexpr double leftIfDoubtful = 0.8;
constexpr double leastCorrelation = 0.5;

// The ranks of a source's values, by time and then by place, for a run of its times.
struct Table {
    std::span<const Time> times;
    std::size_t places = 0;
    std::vector<double> values = {};
};

std::vector<Point> placesOf(const Variable& variable) {
    std::vector<Point> places;
    ShapeReader shapes(variable);
    const std::size_t count = supportCount(variable);
    for (std::size_t i = 0; i < count; i += count / mostPlaces + 1) {
        const auto columns = static_cast<std::size_t>(variable.grid ? variable.grid->columns() : 1);
        const std::size_t row = i / columns;
        places.push_back(variable.grid ? variable.grid->at(i % columns + 0.5, row + 0.5) : shapes[i].centroid());
    }
    return places;
}

// Shapes can be tabulated only at their own placesOf().
Table tabulate(const DatedValues& source, const std::vector<Point>& places, double from, double to) {
    const Variable& variable = source.variable;
    const Dating& dating = source.dating;
    const auto first = std::ranges::lower_bound(dating.times, from, {}, &Time::middle);
    Table table{{first, std::ranges::upper_bound(dating.times, to, {}, &Time::middle)}, places.size()};
    table.values.assign(table.times.size() * places.size(), std::nan(""));
    const auto rowOf = [&](int step) {
        const std::ptrdiff_t row = step - (first - dating.times.begin());
        return row >= 0 && row < std::ssize(table.times) ? &table.values[row * places.size()] : nullptr;
    };
    const std::span<const double> values = valuesOf(variable);
    const std::size_t supports = supportCount(variable);
    const std::size_t stride = supports / mostPlaces + 1;
    if (!variable.grid) {
        for (std::size_t i = 0; i < values.size(); ++i) {
            const std::size_t shape = dating.places.empty() ? i % supports : dating.places[i];
            if (double* row = rowOf(dating.steps[dating.stacked ? i / supports : i]); row && shape % stride == 0) {
                row[shape / stride] = values[i];
            }
        }
    }
    std::vector<std::pair<std::size_t, std::size_t>> cells;
    for (std::size_t k = 0; variable.grid && k < places.size(); ++k) {
        const Point at = variable.grid->locate(places[k]);
        if (at.x >= 0 && at.y >= 0 && at.x < variable.grid->columns() && at.y < variable.grid->rows()) {
            cells.emplace_back(k, static_cast<std::size_t>(at.y) * variable.grid->columns() +
                                      static_cast<std::size_t>(at.x));
        }
    }
    for (std::size_t layer = 0; !cells.empty() && layer < dating.steps.size(); ++layer) {
        if (double* row = rowOf(dating.steps[layer])) {
            const std::vector<double> spooled =
                dating.spool ? dating.spool->read(layer * supports, supports) : std::vector<double>();
            const std::span<const double> own =
                dating.spool ? std::span(spooled) : values.subspan(layer * supports, supports);
            std::ranges::for_each(cells, [&](const auto& cell) { row[cell.first] = own[cell.second]; });
        }
    }
    table.values = ranksOf(std::move(table.values));
    return table;
}

// The row of the period that holds a moment, or of the nearest instant; null if there is none.
const double* rowAt(const Table& table, double moment, double length) {
    const auto next = std::ranges::upper_bound(table.times, moment, {}, [&](const Time& time) {
        return time.duration() > 0 ? time.end : time.start + length / 2;
    });
    const bool found = next != table.times.end() && moment >= next->start - (next->duration() > 0 ? 0 : length / 2);
    return found ? &table.values[(next - table.times.begin()) * table.places] : nullptr;
}

struct Comparison {
    double asDated = 0;
    double shifted = 0;
    /// True if the shift does better on so many of the dates that it is no accident.
    bool consistent = false;

    [[nodiscard]] double left() const { return (1 - shifted) / (1 - asDated); }
};

// Over the readings that the further source has either way, as departures from each place's mean.
Comparison compare(const Table& first, const Table& further, double length, double seconds) {
    struct Triple {
        std::size_t time;
        std::size_t place;
        std::array<double, 3> values;
    };
    std::vector<Triple> triples;
    std::vector<std::array<double, 4>> sums(first.places);
    for (std::size_t t = 0; t < first.times.size(); ++t) {
        const double* dated = rowAt(further, first.times[t].middle(), length);
        const double* moved = rowAt(further, first.times[t].middle() - seconds, length);
        for (std::size_t p = 0; dated != nullptr && moved != nullptr && p < first.places; ++p) {
            if (const std::array values{first.values[t * first.places + p], dated[p], moved[p]};
                !std::isnan(values[0] + values[1] + values[2])) {
                triples.push_back({t, p, values});
                std::transform(values.begin(), values.end(), sums[p].begin(), sums[p].begin(), std::plus());
                ++sums[p][3];
            }
        }
    }
    std::array<double, 3> squares{};
    for (Triple& triple : triples) {
        for (std::size_t k = 0; k < 3; ++k) {
            triple.values[k] -= sums[triple.place][k] / sums[triple.place][3];
            squares[k] += triple.values[k] * triple.values[k];
        }
    }
    if (triples.size() < 30 || !(std::ranges::min(squares) > 1e-12)) {
        return {};
    }
    // With each series scaled to length 1, the squared differences add up to 2 (1 - correlation).
    std::vector<std::array<double, 2>> misses(first.times.size());
    for (const Triple& triple : triples) {
        for (std::size_t k = 0; k < 2; ++k) {
            misses[triple.time][k] += std::pow(
                triple.values[0] / std::sqrt(squares[0]) - triple.values[k + 1] / std::sqrt(squares[k + 1]), 2);
        }
    }
    Comparison result{1, 1};
    double better = 0;
    double dates = 0;
    for (const auto& [asDated, shifted] : misses) {
        result.asDated -= asDated / 2;
        result.shifted -= shifted / 2;
        better += shifted < asDated ? 1 : 0;
        dates += shifted != asDated ? 1 : 0;
    }
    // A sign test at two SDs, which four dates can just pass.
    result.consistent = dates > 0 && 2 * better - dates >= 2 * std::sqrt(dates);
    return result;
}

// A few steps either way; and for periods shorter than a day, every time zone.
std::vector<Lag> candidatesFor(double step) {
    std::vector<Lag> lags;
    const auto add = [&](double count, const char* unit) {
        for (const double signedCount : {-count, count}) {
            const QString text = QString::number(signedCount) + QLatin1String(unit) + (count == 1 ? "" : "s");
            if (const std::optional<Shift> shift = parseShift(text)) {
                lags.push_back({*shift, text});
            }
        }
    };
    const double days = step / secondsInDay;
    for (int k = 1; k <= (days > 1.5 ? 1 : 3); ++k) {
        if (days > 27) {
            add(k, "month");
        } else if (days > 0.9) {
            add(k * std::round(days), "day");
        } else if (step < 3600) {
            add(k * std::round(step / 60), "minute");
        }
    }
    for (double hours = std::max(1.0, std::round(step / 3600)), k = 1; days <= 0.9 && k * hours <= 14; ++k) {
        add(k * hours, "hour");
    }
    return lags;
}

} // namespace

double typicalLengthOf(const std::vector<Time>& times) {
    std::vector<double> lengths;
    for (std::size_t t = 0; t < times.size(); ++t) {
        if (times[t].duration() > 0 || t > 0) {
            lengths.push_back(times[t].duration() > 0 ? times[t].duration() : times[t].start - times[t - 1].start);
        }
    }
    std::ranges::sort(lengths);
    return lengths.empty() ? 0 : lengths[lengths.size() / 2];
}

std::optional<Lag> lagOf(const DatedValues& first, const DatedValues& further) {
    const auto comparable = [](const DatedValues& source) {
        return source.dating.calendar && source.dating.times.size() > 3 &&
               (source.dating.stacked || !source.variable.grid);
    };
    if (!comparable(first) || !comparable(further) || (!first.variable.grid && !further.variable.grid)) {
        return std::nullopt;
    }
    const double length = typicalLengthOf(further.dating.times);
    const auto [shorter, longer] = std::minmax({typicalLengthOf(first.dating.times), length});
    if (longer > 32 * secondsInDay || (longer > 1.5 * shorter && longer > secondsInDay / 2)) {
        return std::nullopt;
    }
    // The times in the middle of those that they share.
    const std::vector<Time>& times = first.dating.times;
    auto begin = std::ranges::lower_bound(times, further.dating.times.front().start, {}, &Time::middle);
    auto end = std::ranges::upper_bound(times, further.dating.times.back().end, {}, &Time::middle);
    if (end - begin < 3) {
        return std::nullopt;
    }
    begin += std::max<std::ptrdiff_t>(end - begin - mostTimes, 0) / 2;
    end = begin + std::min(end - begin, mostTimes);
    const std::vector<Point> places = placesOf(further.variable.grid ? first.variable : further.variable);
    const double margin = 4 * longer + secondsInDay;
    const Table own = tabulate(first, places, begin->middle(), end[-1].middle());
    const Table other = tabulate(further, places, begin->middle() - margin, end[-1].middle() + margin);

    std::optional<Lag> best;
    for (Lag& lag : candidatesFor(shorter)) {
        const Comparison found = compare(own, other, length, lag.shift.seconds + lag.shift.months * secondsInMonth);
        if (found.consistent && found.shifted > leastCorrelation && found.left() < leftIfDoubtful &&
            (!best || found.shifted > best->correlationShifted)) {
            lag.correlationAsDated = found.asDated;
            lag.correlationShifted = found.shifted;
            lag.clear = found.left() < leftIfClear;
            best = lag;
        }
    }
    return best;
}

} // namespace chs::plugin
