#include "plugin/input/missing_codes.h"

#include "plugin/framework/strings.h"

#include <algorithm>
#include <cmath>
#include <functional>
#include <set>

namespace chs::plugin {
namespace {

using Test = std::function<bool(double)>;

std::size_t blank(std::span<double> values, const Test& unwanted) {
    std::size_t count = 0;
    for (double& value : values) {
        if (!std::isnan(value) && unwanted(value)) {
            value = std::numeric_limits<double>::quiet_NaN();
            ++count;
        }
    }
    return count;
}

// Empty if the item matches nothing. It means stored numbers only if it matches none of the scaled ones.
Test testFor(const Reading& reading, const ClassSet& item) {
    std::vector<Test> tests;
    if (!reading.classNames.isEmpty()) {
        tests.emplace_back(
            [item, &names = reading.classNames](double v) { return item.contains(names[static_cast<int>(v)]); });
    } else if (const std::optional<Scaling> scaling = reading.scaling) {
        // 32700 times 0.1 is not quite 3270.
        tests.emplace_back([item](double v) { return item.contains(v) || item.contains(static_cast<float>(v)); });
        tests.emplace_back([item, scaling](double v) { return item.contains(scaling->stored(v)); });
    } else {
        tests.emplace_back([item](double v) { return item.contains(v); });
    }
    const std::span<const double> values = valuesOf(reading.variable);
    for (Test& test : tests) {
        if (std::any_of(values.begin(), values.end(), [&](double v) { return !std::isnan(v) && test(v); })) {
            return std::move(test);
        }
    }
    return {};
}

// Products keep the last few numbers of their type for clouds, water and the like.
bool mayBeCode(double stored, const Scaling& scaling) {
    constexpr std::array usual{-28672.0, -9999.0, -3000.0, -999.0, 9999.0};
    return stored > scaling.most - 10 || (scaling.least < 0 && stored < scaling.least + 10) ||
           std::find(usual.begin(), usual.end(), stored) != usual.end();
}

} // namespace

void applyIgnore(Reading& reading, const QString& option) {
    std::vector<Test> tests;
    QStringList idle;
    for (const ClassSet ignored(option, reading.ignoredWords); const QString& text : ignored.items()) {
        const ClassSet item(text);
        if (Test test = testFor(reading, item)) {
            tests.push_back(std::move(test));
        } else if (!reading.ignoredWords.contains(item.names().value(0), Qt::CaseInsensitive)) {
            idle.append(text);
        }
    }
    std::size_t count = 0;
    for (const Test& test : tests) {
        count += blank(valuesOf(reading.variable), test);
    }
    reading.record.skipped.emplace_back(qtr("ignored"), count);
    if (!idle.isEmpty() && !reading.ignoredStrays) {
        reading.doubts.append(qtr("The option ignore names %1, which matches none of the values that were read. Check "
                                  "how it is written, or remove it.",
                                  listed(idle)));
    }
}

void screenFillCodes(Reading& reading, const QString& ignoreOption) {
    if (!reading.scaling || !reading.scaling->whole) {
        return;
    }
    const Scaling& scaling = *reading.scaling;
    std::set<double> suspects;
    double low = std::numeric_limits<double>::infinity();
    double high = -low;
    for (const double value : valuesOf(reading.variable)) {
        if (const double stored = scaling.stored(value); mayBeCode(stored, scaling)) {
            suspects.insert(stored);
        } else {
            low = std::fmin(low, stored);
            high = std::fmax(high, stored);
        }
    }
    // A file that is packed to fill its type has true extremes at both ends, and a scale of many digits.
    const double rounded = QString::number(scaling.scale, 'g', 3).toDouble();
    const bool packed = std::abs(rounded / scaling.scale - 1) > 1e-7;
    const auto gap = [&](double stored) { return std::max(low - stored, stored - high); };
    std::erase_if(suspects,
                  [&](double stored) { return !(high > low && gap(stored) > (packed ? 3 : 0.5) * (high - low)); });
    if (suspects.empty()) {
        return;
    }
    QStringList codes;
    std::transform(suspects.begin(), suspects.end(), std::back_inserter(codes), [](double s) { return qtr("%1", s); });
    if (packed || std::any_of(suspects.begin(), suspects.end(), [&](double s) { return gap(s) <= high - low; })) {
        reading.doubts.append(qtr("It stores %1, far from all its other numbers. If those are codes for missing data, "
                                  "give the option ignore=%2.",
                                  listed(codes),
                                  (ignoreOption.isEmpty() ? codes : QStringList{ignoreOption} + codes).join(u'|')));
        return;
    }
    const std::size_t count =
        blank(valuesOf(reading.variable), [&](double value) { return suspects.contains(scaling.stored(value)); });
    reading.record.skipped.emplace_back(qtr("fill codes"), count);
    reading.doubts.append(
        qtr("%1 cells store %2, which look like codes for missing data, and were left out. To confirm "
            "that, give the option ignore=%3.",
            count, listed(codes), (ignoreOption.isEmpty() ? codes : QStringList{ignoreOption} + codes).join(u'|')));
}

} // namespace chs::plugin
