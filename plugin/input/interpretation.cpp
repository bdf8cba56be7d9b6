#include "plugin/input/interpretation.h"

#include "core/api/transfer.h"
#include "plugin/framework/strings.h"
#include "plugin/input/long_stack.h"
#include "plugin/input/missing_codes.h"
#include "plugin/input/repeated_codes.h"

#include <algorithm>
#include <cmath>
#include <set>

namespace chs::plugin {
namespace {

constexpr double missing = std::numeric_limits<double>::quiet_NaN();

QString option(const VariableOptions& options, const char* key) {
    return options.value(QLatin1String(key));
}

bool has(const VariableOptions& options, const char* key) {
    return options.contains(QLatin1String(key));
}

// The choices of these options are listed in the order of their enumerations.
template <typename Enumeration> Enumeration chosen(const VariableOptions& options, const char* key, Role role) {
    for (const OptionKey& known : optionKeys(role)) {
        if (known.key == QLatin1String(key) && has(options, key)) {
            return static_cast<Enumeration>(known.choices.indexOf(option(options, key)));
        }
    }
    return Enumeration{};
}

std::size_t countKnown(std::span<const double> values) {
    return static_cast<std::size_t>(
        std::count_if(values.begin(), values.end(), [](double v) { return !std::isnan(v); }));
}

// Blanks the known values at the positions that `drop` picks, and records how many.
template <typename Test> void skip(Reading& reading, const QString& reason, const Test& drop) {
    const std::span<double> values = valuesOf(reading.variable);
    std::size_t count = 0;
    for (std::size_t i = 0; i < values.size(); ++i) {
        if (!std::isnan(values[i]) && drop(i)) {
            values[i] = missing;
            ++count;
        }
    }
    reading.record.skipped.emplace_back(reason, count);
}

QString valuesFound(const Reading& reading) {
    constexpr std::size_t most = 20;
    std::set<double> found;
    for (const double value : valuesOf(reading.variable)) {
        if (!std::isnan(value) && found.insert(value).second && found.size() > most) {
            break;
        }
    }
    QStringList texts;
    for (const double value : found) {
        texts.append(QString::fromStdString(formatNumber(value)));
    }
    if (!reading.classNames.isEmpty()) {
        return listed(reading.classNames, most);
    }
    return texts.join(QStringLiteral(", ")) + (found.size() > most ? QStringLiteral(" ...") : QString());
}

void applyClasses(Reading& reading, const VariableOptions& options) {
    const std::span<double> values = valuesOf(reading.variable);
    const auto within = [&names = reading.classNames](const ClassSet& set, double value) {
        return names.isEmpty() ? set.contains(value) : set.contains(names[static_cast<int>(value)]);
    };
    reading.record.skipped.emplace_back(qtr("no data"), values.size() - countKnown(values));
    applyIgnore(reading, option(options, "ignore"));
    if (option(options, "codes") != u"keep") {
        screenFillCodes(reading, option(options, "ignore"));
    }
    const ClassSet present(option(options, "present"), reading.classNames);
    if (present.empty()) {
        return;
    }
    for (const QString& name : present.names()) {
        if (!reading.classNames.contains(name, Qt::CaseInsensitive)) {
            refuse(qtr("The option present names '%1', which does not occur. The values are: %2.", name,
                       valuesFound(reading)));
        }
    }
    for (double& value : values) {
        if (!std::isnan(value)) {
            value = within(present, value) ? 1 : 0;
        }
    }
    reading.classNames.clear();
    reading.notNumeric.clear();
}

// Margins are published at 90, 95 or 99 per cent, so none can be assumed.
double levelOf(QString text) {
    const double number = plainNumber(text.remove(u'%')).value_or(0);
    const double level = number >= 1 ? number / 100 : number;
    if (!(level >= 0.5 && level < 1)) {
        refuse(qtr("A margin of error needs the level at which it was published, such as level=90 or level=95."));
    }
    return level;
}

// To the member that is of the same kind as the one that holds the values.
void handOver(LongArray<double> numbers, const Variable& variable, std::vector<double>& held,
              LongArray<double>& spilt) {
    if (variable.longValues.empty()) {
        held.assign(numbers.begin(), numbers.end());
    } else {
        spilt = std::move(numbers);
    }
}

void applyCompanions(Reading& reading, const VariableOptions& options, Role role) {
    for (const auto& [key, column] : reading.companions) {
        skip(reading, qtr("no %1", key), [&numbers = column](std::size_t i) { return std::isnan(numbers[i]); });
        for (std::size_t i = 0; i < column.size(); ++i) {
            if (column[i] < 0 && !std::isnan(valuesOf(reading.variable)[i])) {
                refuse(qtr("Its %1 (%2) is %3 in places, and cannot be negative. Correct those values or make them "
                           "NULL or nodata.",
                           key, options[key], column[i]));
            }
        }
    }
    Variable& variable = reading.variable;
    variable.atCentroids = option(options, "support") == QLatin1String("centroid");
    variable.noise =
        option(options, "noise") == QLatin1String("robust") ? Noise::Robust : chosen<Noise>(options, "noise", role);
    LongArray<double> sds;
    for (const char* key : {"sd", "moe"}) {
        if (has(options, key)) {
            if (variable.noise != Noise::Automatic) {
                refuse(qtr("The options sd, moe and noise each set the measurement error. Keep one."));
            }
            variable.noise = Noise::Known;
            sds = std::move(reading.companions[QLatin1String(key)]);
        }
    }
    if (has(options, "level") && !has(options, "moe")) {
        refuse(qtr("The option level is that of a margin of error. Give one with moe=, or remove it."));
    }
    if (has(options, "moe")) {
        const double level = levelOf(option(options, "level"));
        std::ranges::for_each(sds, [level](double& margin) { margin = sdOfMargin(margin, level); });
    }
    handOver(std::move(sds), variable, variable.knownSd, variable.longKnownSd);
}

void requireNumbers(const Reading& reading) {
    if (!reading.notNumeric.isEmpty()) {
        refuse(reading.notNumeric);
    }
}

void requirePresence(const Reading& reading) {
    const std::span<const double> values = valuesOf(reading.variable);
    if (!reading.classNames.isEmpty() ||
        std::any_of(values.begin(), values.end(), [](double v) { return v != 0 && v != 1 && !std::isnan(v); })) {
        refuse(qtr("Presence must be 0/1, true/false or yes/no, but the values are: %1. Name those that count as "
                   "present with an option such as present=41|42, and any to leave out with ignore=.",
                   valuesFound(reading)));
    }
}

Variable finish(Reading& reading) {
    SourceRecord& record = reading.record;
    record.used = record.stamps.spool ? record.used : countKnown(valuesOf(reading.variable));
    std::erase_if(record.skipped, [](const auto& entry) { return entry.second == 0; });
    if (record.used == 0) {
        refuse(qtr("It has no usable values (%1). Check the field or band, its nodata value and the options.",
                   skippedText(record)));
    }
    return std::move(reading.variable);
}

} // namespace

QString skippedText(const SourceRecord& record) {
    QStringList parts;
    for (const auto& [reason, count] : record.skipped) {
        parts.append(qtr("%1: %2", reason, count));
    }
    return listed(parts);
}

Family familyOf(const VariableOptions& options, Family general) {
    Family family = general;
    if (has(options, "family")) {
        family = chosen<Family>(options, "family", Role::Response);
    } else if (has(options, "trials")) {
        family = Family::Trials;
    } else if (has(options, "present")) {
        family = Family::Presence;
    }
    if (has(options, "exposure") && family != Family::Counts) {
        refuse(qtr("The option exposure is for counts. Set the kind of data to counts, or remove the option."));
    }
    if (has(options, "trials") != (family == Family::Trials)) {
        refuse(family == Family::Trials
                   ? qtr("Successes need their number of trials. Give an option such as trials=tested or trials=20.")
                   : qtr("The option trials is for successes out of trials. Remove it, or change the family."));
    }
    const bool measured = family == Family::Continuous || family == Family::Positive;
    if (!measured && (has(options, "sd") || has(options, "moe"))) {
        refuse(qtr("The options sd and moe are for continuous and positive data. Remove them; or, for counts that a "
                   "survey has estimated, give family=positive;value=total."));
    }
    if (family == Family::Presence && option(options, "value") == QLatin1String("total")) {
        refuse(qtr("Presence cannot be a total. Remove the option value=total."));
    }
    if (family == Family::Counts && option(options, "value") == QLatin1String("mean")) {
        refuse(qtr("Counts are totals. Remove the option value=mean, or use family=positive for rates."));
    }
    return family;
}

Response asResponse(Reading& reading, const VariableOptions& options, Family family, const std::vector<Shape>& mask,
                    bool classes) {
    Response response;
    // A count may be suppressed, but has no lower limit.
    const bool limits = family == Family::Continuous || family == Family::Positive ||
                        (family != Family::Presence && std::ranges::count(reading.censoring, Censoring::Above) == 0);
    if (!reading.censoring.empty() && limits && !has(options, "present")) {
        reading.variable.values = std::move(reading.limits);
        response.censoring = std::move(reading.censoring);
        reading.classNames.clear();
        reading.notNumeric.clear();
    }
    interpretAll(reading, [&] {
        applyClasses(reading, options);
        reading.record.skipped.emplace_back(qtr("masked"),
                                            applyMask(reading.variable, mask, reading.record.stamps.places));
        if (classes) {
            reading.notNumeric.clear();
        } else if (family == Family::Presence) {
            requirePresence(reading);
        } else {
            const Measure measure = family == Family::Continuous ? Measure::Any
                                    : family == Family::Positive ? Measure::Amount
                                                                 : Measure::Count;
            screenRepeatedCodes(reading, options, measure, response.censoring);
        }
        requireNumbers(reading);
        applyCompanions(reading, options, Role::Response);
    });
    static_cast<Variable&>(response) = finish(reading);
    response.family = family;
    response.classes = classes;
    for (const QString& name : classes ? reading.classNames : QStringList()) {
        response.classNames.push_back(name.toStdString());
    }
    response.blur = plainNumber(option(options, "blur"));
    response.contours = std::move(reading.contours);
    response.bias = chosen<Bias>(options, "bias", Role::Response);
    if (const auto range = parseRange(option(options, "range"))) {
        response.range = Range{range->first, range->second};
    }
    if (family == Family::Continuous || family == Family::Positive) {
        response.aggregation = chosen<Aggregation>(options, "value", Role::Response);
    }
    if (LongArray<double>* sizes = reading.sizes()) {
        handOver(std::move(*sizes), response, response.sizes, response.longSizes);
    }
    return response;
}

Predictor asPredictor(Reading& reading, const VariableOptions& options) {
    interpretAll(reading, [&] {
        applyClasses(reading, options);
        screenRepeatedCodes(reading, options, Measure::Predictor);
        applyCompanions(reading, options, Role::Predictor);
    });
    Predictor predictor;
    predictor.kind = chosen<PredictorKind>(options, "kind", Role::Predictor);
    // Words are classes; but numbers with a stray word among them are a mistake.
    const auto numeric = [](const QString& word) { return plainNumber(QString(word).replace(u',', u'.')).has_value(); };
    if (predictor.kind == PredictorKind::Automatic && !reading.classNames.isEmpty() &&
        std::none_of(reading.classNames.begin(), reading.classNames.end(), numeric)) {
        predictor.kind = PredictorKind::Categorical;
    }
    if (predictor.kind != PredictorKind::Categorical) {
        requireNumbers(reading);
    }
    static_cast<Variable&>(predictor) = finish(reading);
    predictor.curve = chosen<Curve>(options, "curve", Role::Predictor);
    predictor.knotSpacing = plainNumber(option(options, "knots")).value_or(0);
    for (const QString& name : reading.classNames) {
        predictor.classNames.push_back(name.toStdString());
    }
    return predictor;
}

Variable asExposure(Reading& reading, const VariableOptions& options) {
    applyClasses(reading, options);
    requireNumbers(reading);
    screenRepeatedCodes(reading, options, Measure::Count);
    return finish(reading);
}

} // namespace chs::plugin
