#include "core/api/errors.h"
#include "core/math/rng.h"
#include "core/series/series.h"
#include "core/series/stack/stack.h"
#include "core/validate/baseline.h"
#include "core/validate/folds.h"
#include "core/validate/sampling.h"
#include "core/validate/scores.h"
#include "core/validate/step_observer.h"

#include <algorithm>
#include <numeric>

namespace chs {
namespace {

using series::Content;
using series::Panel;

// One value that can be scored.
struct Candidate {
    std::size_t value = 0;
    std::size_t support = 0;
    int step = 0;
    double observed = 0;
    std::optional<double> knownSd;
    double size = 1;
    int fold = 0;
    std::size_t block = 0;
};

template <typename Visit> void forEachCandidate(const Panel& panel, int step, const Visit& visit) {
    const std::vector<double> values = panel.valuesAt(step);
    const std::vector<double> knownSds = panel.valuesAt(step, Content::KnownSds);
    const std::vector<double> sizes = panel.valuesAt(step, Content::Sizes);
    for (std::size_t k = 0; k < values.size(); ++k) {
        if (const std::size_t i = panel.starts[step] + k;
            std::isfinite(values[k]) &&
            (panel.layer.censoring.empty() || panel.layer.censoring[i] == Censoring::None)) {
            visit(Candidate{i, panel.supportOf(step, i), step, values[k],
                            knownSds.empty() ? std::nullopt : std::optional(knownSds[k]),
                            sizes.empty() ? 1 : sizes[k]});
        }
    }
}

struct Census {
    explicit Census(const Panel& panel) {
        for (int t = 0; t < panel.layerCount(); ++t) {
            forEachCandidate(panel, t, [&](const Candidate& /*one*/) {
                firstStep = count++ == 0 ? t : firstStep;
                lastStep = t;
            });
        }
    }

    std::size_t count = 0;
    int firstStep = 0;
    int lastStep = 0;
};

// It sets a candidate's fold and block. Each copy gives the same when it is shown all the candidates in order.
using Dealer = std::function<void(Candidate&)>;

// With `moving`, each date has other blocks held out, as clouds move.
Dealer dealerOf(const Census& census, const Response& places, const validation::Plan& plan, bool moving,
                ValidationOptions& options, std::uint64_t seed) {
    if (options.folds < 2) {
        throw InputError(tr("Cross-validation needs at least 2 folds, not %1.", options.folds));
    }
    if (plan.split == Split::Dates) {
        options.folds = std::min(options.folds, census.lastStep - census.firstStep + 1);
        return [count = options.folds](Candidate& one) {
            one.fold = one.step % count;
            one.block = static_cast<std::size_t>(one.step);
        };
    }
    if (plan.split == Split::Random) {
        return [count = options.folds, rng = Rng(seed, 103)](Candidate& one) mutable {
            one.fold = static_cast<int>(rng.uniform() * count);
            one.block = one.support;
        };
    }
    validation::Plan spatial = plan;
    spatial.split = plan.split == Split::Places ? Split::Random : Split::Blocks;
    const LongArray<std::size_t> used = validation::usedSupports(places);
    const validation::Folds folds = validation::assignFolds(places, used, spatial, options, seed);
    options.folds = folds.count;
    options.blockSize = folds.blockSize;
    return [used, folds, moving](Candidate& one) {
        const auto k = std::ranges::lower_bound(used, one.support) - used.begin();
        one.fold = (folds.fold[k] + (moving ? one.step : 0)) % folds.count;
        one.block = folds.block[k];
    };
}

// A raster is judged by a date that has as many values as is usual, and stations by all their places.
validation::Plan planOf(const SeriesData& data, const Response& places, const ValidationOptions& options,
                        const Observer& observer) {
    const Panel& panel = data.reference();
    if (!panel.layer.grid) {
        validation::Plan plan =
            validation::planFor(data.setting, places, data.options.preserveTotals, options, observer);
        plan.split = options.split == Split::LikeMap && plan.split == Split::Random ? Split::Places : plan.split;
        return plan;
    }
    std::vector<int> steps = series::byCount(panel);
    std::erase_if(steps,
                  [&](int step) { return series::countAt(panel, step) == static_cast<Index>(panel.supportCount()); });
    const int usual = steps.empty() ? 0 : steps[(steps.size() - 1) / 2];
    return validation::planFor(data.setting, panel.responseOver({{usual, 1}}), data.options.preserveTotals, options,
                               observer);
}

// Blanks the fold in the panel, and returns a share of its values.
std::vector<Candidate> holdOut(Panel& panel, int fold, Dealer deal, double share, Rng& rng) {
    std::vector<Candidate> held;
    panel.edit([&](int step, std::span<double> values) {
        forEachCandidate(panel, step, [&](Candidate one) {
            deal(one);
            if (one.fold == fold) {
                values[one.value - panel.starts[step]] = missing;
                if (rng.uniform() < share) {
                    held.push_back(one);
                }
            }
        });
    });
    return held;
}

void describe(HeldOut& item, const Response& layer, const Candidate& one, const Prediction& prediction, std::size_t k,
              Rng& rng) {
    const FamilyModel& family = familyOf(layer.family);
    if (family.binary()) {
        item.predicted = prediction.probability[k];
        return;
    }
    const double size = family.counted() ? (prediction.mean[k] > 0 ? prediction.total[k] / prediction.mean[k] : 0)
                        : layer.aggregation == Aggregation::Total ? validation::measureOf(layer, item.support)
                                                                  : 1;
    item.predicted = size * prediction.mean[k];
    item.sd = one.knownSd ? std::hypot(size * prediction.sd[k], *one.knownSd) : size * prediction.observationSd[k];
    if (prediction.observationQuantiles.empty()) {
        validation::describeNormal(item);
        return;
    }
    std::vector<double> quantiles;
    for (const std::vector<double>& level : prediction.observationQuantiles) {
        quantiles.push_back((family.counted() ? 1 : size) * level[k]);
    }
    validation::describeQuantiles(item, quantiles, rng.uniform());
}

std::vector<HeldOut> predictHeld(const Model& model, const Panel& whole, const std::vector<Candidate>& held,
                                 const FitOptions& settings, Observer& observer) {
    const Response& layer = whole.layer;
    const FamilyModel& family = familyOf(layer.family);
    std::vector<Shape> shapes;
    std::map<std::size_t, std::size_t> places;
    std::vector<std::size_t> which;
    std::vector<Time> periods;
    std::vector<double> sizes;
    for (const Candidate& one : held) {
        const auto [place, fresh] = places.try_emplace(one.support, shapes.size());
        if (fresh) {
            shapes.push_back(supportOf(layer, one.support));
        }
        which.push_back(place->second);
        periods.push_back(whole.times[one.step]);
        if (whole.has(Content::Sizes) || (family.counted() && whole.isPoints())) {
            sizes.push_back(one.size);
        }
    }
    PredictOptions options;
    options.threads = settings.threads;
    if (!family.binary() && (!family.linear() || layer.range)) {
        options.quantiles = validation::quantileLevels();
    }
    const Prediction prediction = predictDated(model, shapes, which, periods, sizes, options, observer);
    Rng rng(settings.seed, 104 + held.front().fold);
    std::vector<HeldOut> items;
    for (const Candidate& one : held) {
        HeldOut& item = items.emplace_back(HeldOut{one.support, one.fold, one.observed});
        item.time = one.step;
        item.block = one.block;
        describe(item, layer, one, prediction, items.size() - 1, rng);
    }
    return items;
}

// A straight line between the nearest kept values of the same support.
void fillInTime(const Panel& kept, const std::vector<HeldOut*>& items) {
    std::multimap<std::size_t, std::size_t> bySupport;
    for (std::size_t k = 0; k < items.size(); ++k) {
        bySupport.emplace(items[k]->support, k);
    }
    std::vector<std::optional<Candidate>> before(items.size());
    std::vector<std::optional<Candidate>> after(items.size());
    for (int t = 0; t < kept.layerCount(); ++t) {
        forEachCandidate(kept, t, [&](const Candidate& one) {
            for (auto [entry, end] = bySupport.equal_range(one.support); entry != end; ++entry) {
                if (const std::size_t k = entry->second; t <= items[k]->time) {
                    before[k] = one;
                } else if (!after[k] || after[k]->step == t) {
                    after[k] = one;
                }
            }
        });
    }
    const double level = kept.extent().mean;
    for (std::size_t k = 0; k < items.size(); ++k) {
        HeldOut& item = *items[k];
        item.baseline = item.flat = level;
        const std::optional<Candidate>& first = before[k] ? before[k] : after[k];
        const std::optional<Candidate>& second = after[k] ? after[k] : before[k];
        if (first && second) {
            const double from = kept.times[first->step].middle();
            const double to = kept.times[second->step].middle();
            const double share = to > from ? (kept.times[item.time].middle() - from) / (to - from) : 0;
            item.baseline = std::lerp(first->observed, second->observed, share);
        }
    }
}

void fillBaseline(const Panel& kept, const Panel& whole, PlainMethod method, std::vector<HeldOut>& items,
                  const Observer& observer) {
    std::vector<HeldOut*> ofEmptyDates;
    for (auto first = items.begin(); first != items.end();) {
        const auto end =
            std::find_if(first, items.end(), [&](const HeldOut& item) { return item.time != first->time; });
        const Response date = kept.responseOver({{first->time, 1}});
        if (!validation::usedSupports(date).empty()) {
            validation::fillBaseline({date}, whole.responseOver({{first->time, 1}}), method, {first, end}, observer);
        } else {
            std::for_each(first, end, [&](HeldOut& item) { ofEmptyDates.push_back(&item); });
        }
        first = end;
    }
    if (!ofEmptyDates.empty()) {
        fillInTime(kept, ofEmptyDates);
    }
}

void finish(Validation& result, const std::string& name, Observer& observer) {
    const auto lost = std::erase_if(result.heldOut, [&](const HeldOut& item) {
        return !std::isfinite(item.predicted + item.baseline + (familyOf(result.family).binary() ? 0 : item.crps));
    });
    if (result.heldOut.empty()) {
        throw InputError(
            tr("No held-out value of %1 could be predicted. Hold out places or single readings instead.", name));
    }
    if (lost > 0) {
        observer.warning(
            tr("%1 held-out value(s) of %2 could not be predicted, and are left out of the scores.", lost, name));
    }
    std::ranges::stable_sort(result.heldOut, {},
                             [](const HeldOut& item) { return std::pair(item.support, item.time); });
    result.model = validation::score(result.heldOut, &HeldOut::predicted, result.family);
    result.baseline = validation::score(result.heldOut, &HeldOut::baseline, result.family);
    result.flat = validation::score(result.heldOut, &HeldOut::flat, result.family);
}

} // namespace

SeriesValidation crossValidateSeries(Problem problem, const Datings& datings, const FitOptions& fitOptions,
                                     const ValidationOptions& options, Observer& observer) {
    if (options.source != 0 || options.split == Split::Source) {
        throw InputError(tr("In a series only the first response can be scored, by blocks, readings, dates or places. "
                            "Put the one to score first."));
    }
    SeriesValidation result;
    Validation& validation = result.validation;
    StepObserver folds(observer, validation.warnings);
    ModelInfo info;
    Log log(folds, info);
    SeriesData data = series::arrange(std::move(problem), datings, fitOptions, log);
    const Panel& whole = data.reference();
    result.places = series::placesOf(data);
    result.times = whole.times;
    const Census census(whole);
    if (census.count == 0) {
        throw InputError(tr("%1 has no usable values to score. Choose another source.", whole.layer.name));
    }
    for (const std::size_t support : validation::usedSupports(result.places.responses.front())) {
        data.setting.outputExtent.include(supportOf(whole.layer, support).bounds());
    }
    const validation::Plan plan = planOf(data, result.places.responses.front(), options, observer);
    if (plan.split == Split::Merged) {
        series::decideUses(data, log);
        const int step = series::byCount(whole).front();
        observer.info(tr("The downscaling is tested on %1, which has most values.", whole.times[step].name));
        validation = crossValidate(series::problemAt(data, step), fitOptions, options, observer);
        std::ranges::for_each(validation.heldOut, [&](HeldOut& item) { item.time = step; });
        return result;
    }
    validation.options = options;
    validation.options.split = plan.split;
    validation.plain = plan.plain;
    validation.family = whole.layer.family;
    const Dealer dealer =
        dealerOf(census, result.places.responses.front(), plan, options.split == Split::LikeMap && whole.layer.grid,
                 validation.options, fitOptions.seed);
    const double scoredShare = static_cast<double>(options.mostScored) / static_cast<double>(census.count);
    if (scoredShare < 1) {
        observer.info(tr("%1 has %2 values; a random sample of about %3 is scored.", whole.layer.name, census.count,
                         options.mostScored));
    }
    Rng rng(fitOptions.seed, 102);
    const int count = validation.options.folds;
    for (int fold = 0; fold < count; ++fold) {
        observer.phase(tr("Fold %1 of %2", fold + 1, count));
        SeriesData training = data;
        const std::vector<Candidate> held = holdOut(training.responses.front(), fold, dealer, scoredShare, rng);
        if (held.empty()) {
            continue;
        }
        const Panel kept = training.reference();
        try {
            folds.step(1.0 * fold / count, (fold + 0.5) / count);
            const Model model = series::fitArranged(std::move(training), {}, folds).model;
            folds.step((fold + 0.5) / count, (fold + 1.0) / count);
            std::vector<HeldOut> items = predictHeld(model, whole, held, fitOptions, folds);
            fillBaseline(kept, whole, plan.plain, items, observer);
            validation.heldOut.insert(validation.heldOut.end(), items.begin(), items.end());
        } catch (const InputError& error) {
            throw InputError(tr("With fold %1 of %2 held out: %3", fold + 1, count, error.what()));
        }
    }
    finish(validation, whole.layer.name, folds);
    observer.progress(1);
    return result;
}

} // namespace chs
