#include "plugin/input/stamps.h"

#include "plugin/framework/strings.h"

#include <algorithm>
#include <array>

namespace chs::plugin {
namespace {

// The choices are listed in the order of their enumerations.
template <typename Enumeration> Enumeration choiceOf(const VariableOptions& options, const char* name) {
    for (const OptionKey& key : optionKeys(Role::Response)) {
        if (key.key == QLatin1String(name) && options.contains(key.key)) {
            return static_cast<Enumeration>(key.choices.indexOf(options[key.key]));
        }
    }
    return Enumeration{};
}

} // namespace

Stamps Stamps::numbered(const std::vector<double>& numbers) {
    Stamps stamps;
    stamps.calendar = false;
    for (const double number : numbers) {
        stamps.each.push_back({number * secondsInDay});
    }
    return stamps;
}

void Stamps::follow(const VariableOptions& options) {
    rule = choiceOf<PeriodRule>(options, "period");
    accumulation = choiceOf<Accumulation>(options, "in_time");
    shift = parseShift(options.value(QStringLiteral("shift")));
}

Dating Stamps::dating() && {
    std::ranges::for_each(each, [this](Stamp& stamp) { stamp = shifted(stamp, shift.value_or(Shift())); });
    Dating result = datingOf(each, calendar ? rule : PeriodRule::Day);
    for (Time& time : result.times) {
        time = calendar ? time : numberedStep(static_cast<int>(time.start / secondsInDay));
    }
    result.stacked = stacked;
    result.calendar = calendar;
    result.accumulation = accumulation;
    result.spool = spool;
    result.knownSdSpool = knownSdSpool;
    result.sizeSpool = sizeSpool;
    if (!stacked) {
        std::ranges::transform(rows, rows.begin(), [&](int k) { return result.steps[k]; });
        result.steps = std::move(rows);
        result.places = std::move(places);
    }
    return result;
}

bool namesAll(const QString& column) {
    return column.section(u':', 0, 0).trimmed().compare(QLatin1String("all"), Qt::CaseInsensitive) == 0;
}

DateOrder dateOrderOf(const VariableOptions& options) {
    return choiceOf<DateOrder>(options, "dates");
}

Stamps stampsFromOption(const VariableOptions& options, int count) {
    Stamps stamps;
    stamps.follow(options);
    const Stamp first = *concerning(qtr("The option time"), [&] {
                             return parseDates({options[QStringLiteral("time")]}, dateOrderOf(options));
                         }).front();
    constexpr std::array units{Unit::Hour, Unit::Hour, Unit::Day, Unit::Month, Unit::Year};
    const bool own = stamps.rule == PeriodRule::Automatic || stamps.rule == PeriodRule::Step;
    const Unit unit = own ? std::max(first.unit, Unit::Hour) : units.at(static_cast<std::size_t>(stamps.rule) - 1);
    stamps.each = {first};
    while (std::ssize(stamps.each) < count) {
        const double last = stamps.each.back().seconds;
        const Time period = periodAround(last, unit);
        stamps.each.push_back({unit > Unit::Day ? period.end : last + period.duration(), first.unit});
    }
    stamps.stacked = true;
    stamps.single = count == 1;
    return stamps;
}

} // namespace chs::plugin
