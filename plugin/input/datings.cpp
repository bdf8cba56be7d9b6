#include "plugin/input/datings.h"

#include "core/api/spool.h"
#include "plugin/framework/run.h"
#include "plugin/framework/strings.h"
#include "plugin/input/long_stack.h"
#include "plugin/input/time_lag.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace chs::plugin {
namespace {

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
           first.aggregation == second.aggregation;
}

bool areAlike(const Predictor& first, const Predictor& second) {
    return areAlike(static_cast<const Variable&>(first), second) && first.kind == second.kind &&
           first.classNames == second.classNames;
}

std::vector<double>* heldSizes(Response& response) {
    return &response.sizes;
}

std::vector<double>* heldSizes(Predictor& /*predictor*/) {
    return nullptr;
}

void joinLimits(Response& to, Response& more) {
    if (!to.censoring.empty() || !more.censoring.empty()) {
        to.censoring.resize(to.values.size());
        more.censoring.resize(more.values.size());
        append(to.censoring, more.censoring);
    }
}

void joinLimits(Predictor& /*to*/, Predictor& /*more*/) {}

void joinPlaces(Variable& to, Stamps& stamps, const Variable& more) {
    stamps.rows.resize(to.values.size(), static_cast<int>(stamps.each.size()));
    stamps.places.resize(to.values.size());
    std::iota(stamps.places.end() - std::ssize(more.shapes), stamps.places.end(), static_cast<int>(to.shapes.size()));
    append(to.shapes, more.shapes);
    append(to.ids, more.ids);
    // Places that keep changing would be compared again and again in vain.
    if (to.shapes.size() <= 8 * more.shapes.size()) {
        mergeShapes(to, stamps.places);
    }
}

template <typename Kind> void join(Kind& to, Stamps& stamps, Kind& more) {
    if (to.grid && (stamps.spool || to.values.size() + more.values.size() > Spool::partSize)) {
        if (!stamps.spool) {
            std::vector<double> known(more.values.size(), std::nan(""));
            moveToSpools(to, heldSizes(to), stamps, known);
            to.values = std::move(known);
        }
        moveToSpools(more, heldSizes(more), stamps, to.values);
        return;
    }
    joinLimits(to, more);
    append(to.values, more.values);
    append(to.knownSd, more.knownSd);
    if (std::vector<double>* sizes = heldSizes(to)) {
        append(*sizes, *heldSizes(more));
    }
    if (!to.grid) {
        joinPlaces(to, stamps, more);
    }
}

template <typename Kind> void joinLastOf(Run& run, std::vector<Kind>& variables, std::vector<SourceRecord>& records) {
    const auto isSized = [&](std::size_t k) {
        return records[k].stamps.sizeSpool || (heldSizes(variables[k]) && !heldSizes(variables[k])->empty());
    };
    const std::size_t last = variables.size() - 1;
    Stamps& own = records[last].stamps;
    if (own.single && !variables[last].grid) {
        own.stacked = false;
        own.rows.resize(variables[last].values.size());
        own.places.resize(own.rows.size());
        std::iota(own.places.begin(), own.places.end(), 0);
    }
    for (std::size_t k = 0; own.single && k < last; ++k) {
        Stamps& earlier = records[k].stamps;
        if (earlier.single && areAlike(variables[k], variables[last]) && isSized(k) == isSized(last) &&
            std::ranges::find(earlier.each, own.each.front().seconds, &Stamp::seconds) == earlier.each.end()) {
            run.say(qtr("%1 is taken for another date of %2.", records[last].name, records[k].name));
            join(variables[k], earlier, variables[last]);
            // Each file has its own option, and the series has only the first's.
            const Shift common = earlier.shift.value_or(Shift());
            const Shift shift = own.shift.value_or(common);
            earlier.each.push_back(
                shifted(own.each.front(), {shift.months - common.months, shift.seconds - common.seconds}));
            records[k].used += records[last].used;
            addUp(records[k].skipped, records[last].skipped);
            variables.pop_back();
            records.pop_back();
            return;
        }
    }
}

void logSpan(Run& run, SourceRecord& record, const Dating& dating) {
    if (!dating.times.empty()) {
        run.say(qtr("%1: %2.", record.name, spanText(dating)));
        record.support = qtr("%1; %2", record.support, spanText(dating));
    }
}

// The maps are made to add up to each longer period of a further source, which takes periods that lie apart.
void requireApart(const QString& name, const Dating& further, const Dating& first) {
    if (!first.times.empty() && overlapInTime(further.times) &&
        typicalLengthOf(further.times) > 1.5 * typicalLengthOf(first.times)) {
        refuse(qtr("%1: Its periods overlap, as those of running means do, and are longer than those of the first "
                   "response. Put it first, or take each value for its own date with an option such as period=day.",
                   name));
    }
}

Dating datingOfFurther(Run& run, FitRequest& request, std::size_t k) {
    const QString& name = request.responses[k].name;
    const Dating& first = request.datings.responses.front();
    Stamps stamps = std::exchange(request.responses[k].stamps, {});
    Dating dating = Stamps(stamps).dating();
    requireApart(name, dating, first);
    const std::optional<Lag> lag =
        stamps.shift ? std::nullopt
                     : lagOf({request.problem.responses.front(), first}, {request.problem.responses[k], dating});
    if (!lag) {
        return dating;
    }
    const auto rounded = [](double correlation) { return QString::number(correlation, 'f', 2); };
    const QString found = qtr("%1 is out of step with %2. Their changes have a correlation of %3 as they are dated, "
                              "and of %4 with a shift of %5.",
                              name, request.responses.front().name, rounded(lag->correlationAsDated),
                              rounded(lag->correlationShifted), lag->text);
    if (!lag->clear) {
        run.warn(qtr("%1 Its dates are kept, since its periods may only start at another hour. To move them, give it "
                     "the option shift=%2.",
                     found, lag->text));
        return dating;
    }
    run.warn(qtr("%1 Its dates were shifted by that, and the maps have those of the first response. To keep them, "
                 "give it shift=0. To confirm the shift, give it the option shift=%2.",
                 found, lag->text));
    stamps.shift = lag->shift;
    return std::move(stamps).dating();
}

} // namespace

void joinLast(Run& run, std::vector<Response>& responses, std::vector<SourceRecord>& records) {
    joinLastOf(run, responses, records);
}

void joinLast(Run& run, std::vector<Predictor>& predictors, std::vector<SourceRecord>& records) {
    joinLastOf(run, predictors, records);
}

void settleDatings(Run& run, FitRequest& request) {
    request.datings = {};
    for (std::size_t k = 0; k < request.responses.size(); ++k) {
        SourceRecord& record = request.responses[k];
        request.datings.responses.push_back(k == 0 ? std::exchange(record.stamps, {}).dating()
                                                   : datingOfFurther(run, request, k));
        logSpan(run, record, request.datings.responses.back());
    }
    for (SourceRecord& record : request.predictors) {
        logSpan(run, record, request.datings.predictors.emplace_back(std::exchange(record.stamps, {}).dating()));
    }
}

} // namespace chs::plugin
