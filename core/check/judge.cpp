#include "core/check/judge.h"

#include "core/api/text.h"
#include "core/stats/family/family.h"

#include <map>

namespace chs {
namespace {

struct Mean {
    double value = 0;
    double standardError = 0;
};

// Of figures that are independent only from one block to another.
template <typename Item, typename Figure> Mean meanOverBlocks(const std::vector<Item>& items, const Figure& figure) {
    const auto count = static_cast<double>(items.size());
    Mean mean;
    for (const Item& item : items) {
        mean.value += figure(item) / count;
    }
    std::map<std::size_t, double> sums;
    for (const Item& item : items) {
        sums[item.block] += (figure(item) - mean.value) / count;
    }
    const auto blocks = static_cast<double>(sums.size());
    double squares = 0;
    for (const auto& entry : sums) {
        squares += squared(entry.second);
    }
    mean.standardError = blocks > 1 ? std::sqrt(squares * blocks / (blocks - 1)) : infinity;
    return mean;
}

std::string heldOutText(const ValidationOptions& options) {
    switch (options.split) {
    case Split::Blocks:
        return tr("With blocks %1 m wide held out", options.blockSize);
    case Split::Random:
        return tr("With values held out at random");
    case Split::Dates:
        return tr("With whole dates held out");
    case Split::Places:
        return tr("With places held out at all their dates");
    case Split::Merged:
        return tr("With neighbouring values merged and then downscaled again");
    default:
        return tr("With the whole source held out");
    }
}

Check judgeCoverage(const Validation& validation) {
    const double coverage = validation.model.coverage;
    const auto inside = [](const HeldOut& item) {
        return item.lower <= item.observed && item.observed <= item.upper ? 1.0 : 0.0;
    };
    const double slack = 2 * std::max(meanOverBlocks(validation.heldOut, inside).standardError,
                                      std::sqrt(0.95 * 0.05 / countOf(validation.heldOut)));
    const std::string fact =
        tr("%1% of the held-out values fall inside their 95% intervals.", std::round(1000 * coverage) / 10);
    if (coverage < 0.9 - slack) {
        return {coverage < 0.8 - slack ? Check::Outcome::Failed : Check::Outcome::Doubtful,
                tr("%1 The intervals are too narrow: take the SD as a lower bound, and look for outliers or a missing "
                   "predictor.",
                   fact)};
    }
    // An interval of whole numbers holds more than its nominal share.
    const bool wide = !familyOf(validation.family).counted() && coverage > 0.98 + slack;
    return {Check::Outcome::Passed, wide ? tr("%1 The intervals are wider than they need be.", fact) : fact};
}

} // namespace

Check judgeErrors(const std::vector<ErrorPair>& errors, const std::function<std::string(double, double)>& fact) {
    const double model = std::sqrt(meanOverBlocks(errors, [](ErrorPair each) { return squared(each.model); }).value);
    const Mean loss = meanOverBlocks(errors, [](ErrorPair each) { return squared(each.model) - squared(each.plain); });
    const double plain = std::sqrt(meanOverBlocks(errors, [](ErrorPair each) { return squared(each.plain); }).value);
    // The plain method has no error only where all the values are alike, as on a dry day.
    const double ratio = plain == 0 ? 1 : model / plain;
    const std::string text = fact(model, plain);
    // A loss counts if it is two standard errors of the paired differences. A few wild values swamp those, and then
    // say nothing of the rest of the map.
    if (!(ratio > 1.02 && loss.value > 2 * loss.standardError) && std::isfinite(ratio)) {
        return ratio > 1.5
                   ? Check{Check::Outcome::Doubtful,
                           tr("%1 A few values make up that difference, too few to rank the two. Check the map "
                              "around the highest and the lowest values.",
                              text)}
                   : Check{Check::Outcome::Passed, ratio > 1 ? tr("%1 The two cannot be told apart.", text) : text};
    }
    return {ratio > 1.1 ? Check::Outcome::Failed : Check::Outcome::Doubtful,
            tr("%1 The model does worse than the plain method. Check the kind of data and any outliers, and try "
               "without the further sources and predictors, or with closer knots.",
               text)};
}

std::string nameOfBaseline(const Validation& validation) {
    if (validation.options.split == Split::Dates) {
        return tr("a straight line in time at each place");
    }
    if (familyOf(validation.family).binary()) {
        return tr("the share of presences among the eight nearest values");
    }
    const std::array names{tr("area weighting"), tr("inverse distance weighting"), tr("filling by inverse distance"),
                           tr("Lanczos resampling")};
    return names.at(static_cast<std::size_t>(validation.plain));
}

std::string describe(const Validation& validation) {
    return tr("%1, %2 value(s) were predicted by %3 fit(s) that had not seen them. The baseline is %4.",
              heldOutText(validation.options), validation.heldOut.size(), validation.options.folds,
              nameOfBaseline(validation));
}

std::vector<Check> judgeValidation(const Validation& validation) {
    const bool presence = familyOf(validation.family).binary();
    const auto against = [&](double HeldOut::*rival, const std::string& name) {
        std::vector<ErrorPair> errors;
        for (const HeldOut& item : validation.heldOut) {
            errors.push_back({item.predicted - item.observed, item.*rival - item.observed, item.block});
        }
        return judgeErrors(errors, [&](double ours, double theirs) {
            const std::string held = heldOutText(validation.options);
            return presence ? tr("%1, the model's Brier score is %2, against %3 for %4.", held, ours * ours,
                                 theirs * theirs, name)
                            : tr("%1, the model's RMSE is %2, against %3 for %4.", held, ours, theirs, name);
        });
    };
    std::vector<Check> checks{against(&HeldOut::baseline, nameOfBaseline(validation))};
    if (Check level = against(&HeldOut::flat, tr("one level everywhere")); level.outcome != Check::Outcome::Passed) {
        checks.push_back(std::move(level));
    }
    if (!presence) {
        checks.push_back(judgeCoverage(validation));
    }
    return checks;
}

} // namespace chs
