#include "core/screen/predictors.h"

#include "core/api/errors.h"
#include "core/api/text.h"

#include <algorithm>
#include <map>

namespace chs {

int refinementFor(const Observed& predictor, double cell) {
    const double most = std::min(32.0, std::sqrt(mostBurntCells / static_cast<double>(predictor.y.size())));
    return std::max(1, static_cast<int>(std::min(std::round(predictor.footprint.resolution / cell), most)));
}

Classes numberClasses(const ObservedPredictor& predictor, Column& values) {
    constexpr std::size_t mostClasses = 64;
    std::map<double, double> counts;
    double total = 0;
    for (const double value : values) {
        if (!std::isnan(value)) {
            counts[value] += 1;
            total += 1;
        }
        if (counts.size() > mostClasses) {
            throw InputError(tr("%1 has more than %2 classes. Merge some, or use kind=exact if the values are amounts.",
                                predictor.layer.name, mostClasses));
        }
    }
    std::vector<std::pair<double, double>> classes(counts.begin(), counts.end());
    const auto commonest =
        std::max_element(classes.begin(), classes.end(), [](auto& a, auto& b) { return a.second < b.second; });
    std::rotate(classes.begin(), commonest, commonest + 1);
    Classes result;
    for (const auto& [code, count] : classes) {
        counts[code] = countOf(result.names);
        const bool named = code >= 0 && code < countOf(predictor.classNames);
        result.names.push_back(named ? predictor.classNames[static_cast<std::size_t>(code)] : formatNumber(code));
        result.shares.push_back(count / total);
        result.codes.push_back(code);
    }
    values = values.unaryExpr([&](double value) { return std::isnan(value) ? value : counts[value]; });
    return result;
}

void requireOverlap(const Observed& predictor, const Box& domain) {
    if (!predictor.footprint.bounds.intersects(domain)) {
        throw InputError(
            tr("%1 does not overlap the responses. Check that its CRS is right and that it covers the same area.",
               predictor.layer.name));
    }
}

void warnOfConstant(const Observed& predictor, Log& log) {
    log.warn(
        tr("%1 is constant, so it explains nothing and was left out. Check its field or band.", predictor.layer.name));
}

} // namespace chs
