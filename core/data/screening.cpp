#include "core/data/screening.h"

#include "core/api/errors.h"
#include "core/api/markers.h"
#include "core/data/ignore_advice.h"

#include <algorithm>
#include <array>
#include <set>

namespace chs {
namespace {

constexpr std::array markers{-999999.0, -99999.0, -32768.0, -32767.0, -9999.0, -9999.9,  -999.0,        -999.9,
                             255.0,     9999.0,   32767.0,  65535.0,  99999.0, 999999.0, -2147483648.0, 2147483647.0};

// The US Census Bureau marks each reason for a missing figure by one digit nine times over, as -666666666.
bool isRepeatedDigit(double value) {
    for (const double ones : {111111.0, 1111111.0, 11111111.0, 111111111.0, 1111111111.0}) {
        // Single precision rounds the longer ones.
        if (const double digit = -value / ones;
            digit > 1.5 && digit < 9.5 && std::abs(digit - std::round(digit)) < 5e-7) {
            return true;
        }
    }
    return false;
}

bool isMarker(double value) {
    return isRepeatedDigit(value) ||
           std::any_of(markers.begin(), markers.end(), [&](double marker) { return std::abs(value - marker) < 1e-3; });
}

Index drop(Eigen::Ref<Vector> values, const std::function<bool(double)>& unwanted) {
    Index count = 0;
    for (double& value : values) {
        if (unwanted(value)) {
            value = missing;
            ++count;
        }
    }
    return count;
}

// A marker at one end of the values, with a wide gap between it and all that are no markers. True if it was left out.
bool screenMarker(const Variable& variable, const Eigen::Ref<Vector>& values, double extreme, Log& log) {
    const bool huge = std::abs(extreme) >= 1e30;
    if (!huge && !isMarker(extreme)) {
        return false;
    }
    const Summary rest(values.unaryExpr([&](double value) {
        return value == extreme || (extreme < 0 && value <= -999 && isMarker(value)) ? missing : value;
    }));
    const double gap = std::min(std::abs(extreme - rest.low), std::abs(extreme - rest.high));
    if (rest.count > 0 &&
        (huge ? gap < std::abs(extreme) * 0.999 : gap <= (extreme < 0 ? 1 : 3) * (rest.high - rest.low))) {
        return false;
    }
    if (extreme < 0 || huge) {
        log.warn(tr("%1 has %2 values of %3, which looks like an undeclared nodata value. They were left out. To "
                    "confirm that, give the option %4.",
                    variable.name, drop(values, [&](double value) { return value == extreme; }), extreme,
                    ignoreOption(extreme, extreme)));
        return true;
    }
    log.warn(tr("%1 has values of %2, far above all its others. If that stands for missing data, give the option %3 "
                "and run again.",
                variable.name, extreme, ignoreOption(extreme, extreme)));
    return false;
}

void screenMarkers(const Variable& variable, const Eigen::Ref<Vector>& values, Log& log) {
    Summary all(values);
    // One layer may use several codes.
    while (all.count > 0 && screenMarker(variable, values, all.low, log)) {
        all = Summary(values);
    }
    if (all.high > all.low) {
        screenMarker(variable, values, all.high, log);
    }
}

} // namespace

void blankMarkers(std::span<double> values) {
    Observer quiet;
    ModelInfo unused;
    Log log(quiet, unused);
    Eigen::Map<Vector> all(values.data(), static_cast<Index>(values.size()));
    screenMarkers(Variable(), all, log);
}

void Summary::add(const Numbers& values, Sums& sums) {
    auto [first, sum, squares] = sums;
    for (const double value : values) {
        if (!std::isnan(value)) {
            first = count++ == 0 ? value : first;
            low = std::min(low, value);
            high = std::max(high, value);
            sum += value - first;
            squares += squared(value - first);
        }
    }
    sums = {first, sum, squares};
    const auto n = static_cast<double>(std::max<Index>(count, 1));
    mean = first + sum / n;
    sd = std::sqrt(std::max(0.0, squares / n - squared(sum / n)));
}

Column usableValues(const Variable& variable, Log& log) {
    const std::size_t supports = supportCount(variable);
    const std::span<const double> given = valuesOf(variable);
    if (given.size() != supports) {
        throw InputError(
            tr("%1 has %2 values for %3 supports. Give one value for each.", variable.name, given.size(), supports));
    }
    Column values = Vector::Map(given.data(), static_cast<Index>(supports)).unaryExpr([](double value) {
        return std::isfinite(value) ? value : missing;
    });
    ShapeReader shapes(variable);
    for (std::size_t i = 0; i < supports && !variable.grid; ++i) {
        const Shape& shape = shapes[i];
        const Box bounds = shape.bounds();
        if (bounds.empty() || !std::isfinite(bounds.width() + bounds.height() + shape.measure())) {
            values[static_cast<Index>(i)] = missing;
        }
    }
    screenMarkers(variable, values, log);
    if (values.array().isNaN().all()) {
        throw InputError(
            tr("%1 has no usable values. Check its field or band, its nodata value, and any filter or mask.",
               variable.name));
    }
    return values;
}

void warnOfClassCodes(const Variable& variable, const Numbers& values, const std::string& remedy, Log& log) {
    constexpr std::size_t mostCodes = 20;
    std::set<double> codes;
    Index count = 0;
    for (Index i = 0; i < values.size(); i += values.size() / 50000 * 2 + 1) {
        if (!std::isnan(values[i])) {
            codes.insert(values[i]);
            ++count;
            if (values[i] != std::floor(values[i]) || codes.size() > mostCodes) {
                return;
            }
        }
    }
    if (codes.size() > 2 && count >= 20 * static_cast<Index>(codes.size())) {
        log.warn(tr("%1 holds only %2 different whole numbers, which look like class codes, but they are used as "
                    "amounts. %3",
                    variable.name, codes.size(), remedy));
    }
}

} // namespace chs
