#include "plugin/input/stamps.h"

#include "plugin/framework/run.h"
#include "plugin/framework/strings.h"
#include "plugin/input/fit_inputs.h"

#include <algorithm>

namespace chs {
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

template <typename T> void append(std::vector<T>& to, const std::vector<T>& more) {
    to.insert(to.end(), more.begin(), more.end());
}

bool areAlike(const Variable& first, const Variable& second) {
    const auto same = [](Point a, Point b) { return a.x == b.x && a.y == b.y; };
    if (first.noise != second.noise || first.grid.has_value() != second.grid.has_value()) {
        return false;
    }
    return first.grid ? first.grid->cellCount() == second.grid->cellCount() &&
                            std::ranges::equal(first.grid->mesh(), second.grid->mesh(), same)
                      : first.shapes.front().kind == second.shapes.front().kind;
}

bool areAlike(const Response& first, const Response& second) {
    return areAlike(static_cast<const Variable&>(first), second) && first.family == second.family &&
           first.aggregation == second.aggregation && first.sizes.empty() == second.sizes.empty();
}

bool areAlike(const Predictor& first, const Predictor& second) {
    return areAlike(static_cast<const Variable&>(first), second) && first.kind == second.kind &&
           first.classNames == second.classNames;
}

void join(Variable& to, const Variable& more) {
    append(to.shapes, more.shapes);
    append(to.values, more.values);
    append(to.knownSd, more.knownSd);
    append(to.ids, more.ids);
}

void join(Response& to, Response& more) {
    if (!to.censoring.empty() || !more.censoring.empty()) {
        to.censoring.resize(to.values.size());
        more.censoring.resize(more.values.size());
    }
    append(to.censoring, more.censoring);
    append(to.sizes, more.sizes);
    join(static_cast<Variable&>(to), more);
}

// Each joins the first that is alike and lacks its date.
template <typename Kind> void joinSingles(Run& run, std::vector<Kind>& variables, std::vector<SourceRecord>& records) {
    for (std::size_t k = 0; k < variables.size(); ++k) {
        Stamps& own = records[k].stamps;
        if (own.single && !variables[k].grid) {
            own.each.assign(variables[k].values.size(), Stamp(own.each.front()));
            own.stacked = false;
        }
        for (std::size_t j = 0; own.single && j < k; ++j) {
            Stamps& earlier = records[j].stamps;
            if (earlier.single && areAlike(variables[j], variables[k]) &&
                std::ranges::find(earlier.each, own.each.front().seconds, &Stamp::seconds) == earlier.each.end()) {
                run.say(qtr("%1 is taken for another date of %2.", records[k].name, records[j].name));
                join(variables[j], variables[k]);
                append(earlier.each, own.each);
                records[j].used += records[k].used;
                variables.erase(variables.begin() + static_cast<std::ptrdiff_t>(k));
                records.erase(records.begin() + static_cast<std::ptrdiff_t>(k--));
                break;
            }
        }
    }
}

std::vector<Dating> datingsOf(Run& run, std::vector<SourceRecord>& records) {
    std::vector<Dating> datings;
    for (SourceRecord& record : records) {
        const Dating& dating = datings.emplace_back(std::exchange(record.stamps, {}).dating());
        if (!dating.times.empty()) {
            run.say(qtr("%1: %2.", record.name, spanText(dating)));
            record.support = qtr("%1; %2", record.support, spanText(dating));
        }
    }
    return datings;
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
}

Dating Stamps::dating() const {
    Dating result = datingOf(each, calendar ? rule : PeriodRule::Day);
    for (Time& time : result.times) {
        time = calendar ? time : numberedStep(static_cast<int>(time.start / secondsInDay));
    }
    result.stacked = stacked;
    result.calendar = calendar;
    result.accumulation = accumulation;
    result.spool = spool;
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

void settleDatings(Run& run, FitRequest& request) {
    joinSingles(run, request.problem.responses, request.responses);
    joinSingles(run, request.problem.predictors, request.predictors);
    request.datings = {datingsOf(run, request.responses), datingsOf(run, request.predictors)};
}

} // namespace chs
