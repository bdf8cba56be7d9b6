// The variable table, its options, coordinates, dates, shifts, GRIB headers and text tables: any text is either read or
// refused, and rows and names survive their text form.
#include "core/api/dates.h"
#include "core/api/errors.h"
#include "core/api/grib.h"
#include "core/api/text_column.h"
#include "core/api/text_table.h"
#include "core/api/variable_table.h"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <cstdlib>
#include <utility>

namespace {

using namespace chs;

void require(bool holds) {
    if (!holds) {
        std::abort();
    }
}

template <typename Work> void readOrRefuse(const Work& work) {
    try {
        work();
    } catch (const InputError& error) {
        require(*error.what() != '\0');
    }
}

void tryOptions(const QString& text) {
    for (const Role role : {Role::Response, Role::Predictor}) {
        readOrRefuse([&] {
            const VariableOptions options = parseOptions(text, role);
            require(parseOptions(optionsText(options), role) == options);
            const ClassSet classes(options.value(QStringLiteral("present")));
            require(!classes.empty() || !(classes.contains(1.0) || classes.contains(text)));
        });
    }
}

void tryClassName(const QString& text) {
    const QString name = text.trimmed();
    if (!name.isEmpty() && !name.contains(u'=') && !plainNumber(name)) {
        const VariableOptions options = parseOptions("ignore=" + ClassSet::itemFor(name) + ";sd=1", Role::Response);
        require(ClassSet(options.value(QStringLiteral("ignore"))).names() == QStringList{name});
    }
    for (const ClassSet classes(text, {name}); const QString& item : classes.items()) {
        require(!ClassSet(item).empty());
    }
}

void tryDegrees(const QString& text) {
    const std::optional<double> east = readDegrees(text, Axis::Longitude);
    const std::optional<double> north = readDegrees(text, Axis::Latitude);
    require(std::isfinite(east.value_or(0)) && std::isfinite(north.value_or(0)) && (!east || !north || east == north));
}

void tryPeriods(const std::vector<Stamp>& stamps) {
    for (const PeriodRule rule : {PeriodRule::Automatic, PeriodRule::Month, PeriodRule::Step}) {
        const Dating dating = datingOf(stamps, rule);
        require(dating.steps.size() == stamps.size() && std::ranges::is_sorted(dating.times, {}, &Time::middle));
        require(std::ranges::all_of(dating.steps, [&](int step) { return step < std::ssize(dating.times); }));
        require(grouped(dating.times, Grouping::Season).size() <= dating.times.size());
    }
}

void tryDates(const QString& text) {
    if (const std::optional<Stamp> stamp = parseDate(text);
        stamp && civilOf(stamp->seconds).year >= 1000 && civilOf(stamp->seconds).year < 3000) {
        const std::optional<Stamp> again =
            parseDate(QString::fromStdString(isoName(civilOf(stamp->seconds), stamp->unit)));
        require(again && again->seconds == stamp->seconds);
    }
    require(text.contains(dateInName(text)));
    const QStringList lines = text.split(u'\n');
    readOrRefuse([&] {
        std::vector<Stamp> stamps;
        for (const std::optional<Stamp>& stamp : parseDates(lines, DateOrder::Automatic)) {
            stamps.push_back(stamp.value_or(Stamp()));
        }
        tryPeriods(stamps);
    });
    for (const char* calendar : {"", "360_day", "all_leap"}) {
        readOrRefuse([&] {
            tryPeriods(cfStamps({0, 59.5, lines.last().toDouble()}, lines.first(), QLatin1String(calendar)));
        });
    }
}

// The first line holds the units, the second a shift, and each further one a time and its two bounds.
void tryTimeAxis(const QString& text) {
    const QStringList lines = text.split(u'\n');
    CfTime axis{{}, {}, lines.first(), {}, text.endsWith(u' ')};
    for (const QString& line : lines.mid(2, 50)) {
        axis.values.push_back(line.section(u' ', 0, 0).toDouble());
        axis.bounds.insert(axis.bounds.end(),
                           {line.section(u' ', 1, 1).toDouble(), line.section(u' ', 2, 2).toDouble()});
    }
    const Shift shift = parseShift(lines.value(1)).value_or(Shift());
    for (const char* calendar : {"", "360_day", "noleap"}) {
        axis.calendar = QLatin1String(calendar);
        readOrRefuse([&] {
            std::vector<Stamp> stamps = cfStamps(axis);
            for (Stamp& stamp : stamps) {
                stamp = shifted(stamp, shift);
                require(!stamp.bounds || stamp.bounds->low < stamp.bounds->high);
                require(std::isfinite(cfSeconds(stamp.seconds, axis.calendar)));
            }
            tryPeriods(stamps);
        });
    }
}

void tryGrib(const QByteArray& bytes) {
    const auto read = [&](qint64 position, int count) { return bytes.mid(static_cast<int>(position), count); };
    require(std::ranges::all_of(gribOneIntervals(read), [](double seconds) { return seconds >= 0; }));
}

void tryVariableTable(const QString& text) {
    const std::vector<VariableRow> rows = parseVariableTable(text);
    require(parseVariableTable(variableTableText(rows)) == rows);
    require(parseVariableTable(variableTableCells(rows)) == rows);
    for (const VariableRow& row : rows) {
        tryOptions(row.options);
    }
    for (const auto& [layer, row] : assignRows(rows, {"a", "b", "b"})) {
        require(layer >= 0 && layer < 3);
    }
}

void tryTextTable(const QByteArray& bytes) {
    const TextTable table(bytes);
    QStringList column;
    TextTable::forEachRowOf([rest = bytes]() mutable { return std::exchange(rest, {}); },
                            [&](const QStringList& cells) {
                                require(cells.size() == table.names().size());
                                column.append(cells.last());
                            });
    require(std::ssize(readTextColumn(column, DecimalMark::Automatic).values) == column.size());
    const TextColumn limits = readTextColumnWithLimits(column, DecimalMark::Automatic);
    require(std::ssize(limits.values) == column.size());
    require(limits.flagged < column.size());
    require(limits.sides.empty() || limits.sides.size() == limits.values.size());
}

// However a file is cut into parts, it has the same rows.
void tryTableInParts(const QByteArray& bytes) {
    const auto rowsIn = [&](int partSize) {
        int rows = 0;
        int next = -partSize;
        const auto more = [&] {
            const int at = std::exchange(next, next + partSize);
            return at < 0 ? QByteArray("a,b,c\n1,2,3\n4,5,6\n") : bytes.mid(at, partSize);
        };
        try {
            TextTable::forEachRowOf(more, [&](const QStringList& cells) {
                require(cells.size() == 3);
                ++rows;
            });
        } catch (const InputError&) {
            return -1;
        }
        return rows;
    };
    const bool plain = std::ranges::all_of(bytes, [](char byte) { return static_cast<signed char>(byte) > 0; });
    const int whole = rowsIn(1000000);
    require(rowsIn(3) == whole || !plain);
}

} // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
    const QByteArray bytes(reinterpret_cast<const char*>(data), static_cast<int>(size));
    const QString text = QString::fromUtf8(bytes.constData(), bytes.size());
    tryOptions(text);
    tryClassName(text);
    tryDegrees(text);
    tryDates(text);
    tryTimeAxis(text);
    tryGrib(bytes);
    const auto [low, high] = parseRange(text).value_or(std::pair(0.0, 1.0));
    require(low < high);
    readOrRefuse([&] { tryVariableTable(text); });
    readOrRefuse([&] { tryTextTable(bytes); });
    tryTableInParts(bytes);
    return 0;
}
