// Fits of several sources: one for each arrangement that is tried, and the bias of the sources that end up apart.
#include "core/choose/sources.h"
#include "core/api/errors.h"
#include "core/api/predict.h"
#include "core/base/memory.h"
#include "core/check/map_checks.h"
#include "core/choose/sensor_blur.h"
#include "core/fit/fit.h"
#include "core/fit/route.h"
#include "core/infer/stacking.h"
#include "core/rules/splines.h"
#include "core/rules/zones.h"
#include "core/screen/wrapping.h"

#include <algorithm>

namespace chs {
namespace {

// Each source that is not joint is compared with the map on a sample of its supports.
void measureBias(const Model& model, const Observed& source, int position, const FitOptions& options, ModelData& data,
                 const Observer& observer) {
    constexpr Index mostSampled = 2000;
    const std::string name = numbered("bias", position);
    ParameterSummary& row = *std::ranges::find(data.info.parameters, name, &ParameterSummary::name);
    row = {name, missing, missing, missing, missing, missing, missing, {}};
    const FamilyModel& family = familyOf(source.family);
    if (!family.measured() || !familyOf(data.spec.reference().family).measured()) {
        return;
    }
    const Column values = source.y.unaryExpr([&](double y) { return family.link() == Link::Log ? std::exp(y) : y; });
    if (source.layer.grid) {
        data.sources[position].values = Surface::of(*source.layer.grid, values);
    }
    // Rows that follow each other keep a tiled model to a few tiles.
    const Index stride = data.tiling ? 1 : source.footprint.count / mostSampled / 2 * 2 + 1;
    std::vector<Index> rows;
    std::vector<Shape> shapes;
    Shape scratch;
    for (Index i = 0, seen = 0; i < values.size() && countOf(rows) < 3 * mostSampled; ++i) {
        if (!std::isnan(values[i]) && seen++ % stride == 0) {
            rows.push_back(i);
            shapes.push_back(source.supports().shape(i, scratch));
        }
    }
    Box all;
    std::ranges::for_each(shapes, [&](const Shape& shape) { all.include(shape.bounds()); });
    shapes.push_back(Shape::rectangle(all));
    PredictOptions wanted;
    wanted.threads = options.threads;
    OnlyCancel quiet(observer);
    const Prediction map = predictShapes(model, shapes, {}, wanted, quiet);
    const Summary gap(values(rows) - Vector::Map(map.mean.data(), countOf(rows)));
    const double reach = normalQuantile(0.975) * map.sd.back();
    row = {name, gap.mean, map.sd.back(), gap.mean - reach, gap.mean + reach, missing, missing, {}};
}

// A model of zones holds its figures in memory, even those of a long raster.
void requireRoomForZones(const Observed& reference, const FitOptions& options) {
    const double bytes = 72 * static_cast<double>(reference.y.size());
    requireMemory(bytes, options.memoryLimit,
                  tooManyValues(reference.layer.name, reference.y.size(), bytes / options.memoryLimit));
}

// Crowds beside empty cells, as of people, ask for so wide a lognormal that its mean is nowhere near them.
bool rateHasFailed(const Outcome& outcome, const FitOptions& options, const Observer& observer) {
    if (outcome.data->tiling) {
        return std::ranges::count(outcome.result.checks, Check::Outcome::Failed, &Check::outcome) > 0;
    }
    const Observed& counts = outcome.modelled->responses.front();
    return missOfAverages(outcome.result.model, counts, mostChecked, options.threads, observer).whole() >
           rules::failedMiss;
}

// Nothing if the fit of counts breaks down, or its map fails.
std::optional<Outcome> soundRate(const std::function<Outcome()>& fitRate, const FitOptions& options,
                                 const Observer& observer) {
    try {
        Outcome outcome = fitRate();
        return rateHasFailed(outcome, options, observer) ? std::nullopt : std::optional(std::move(outcome));
    } catch (const NumericalError&) {
        return std::nullopt;
    }
}

std::shared_ptr<const Dataset> withoutRows(const std::shared_ptr<const Dataset>& dataset,
                                           const std::vector<Index>& rows) {
    if (rows.empty()) {
        return dataset;
    }
    const auto fewer = std::make_shared<Dataset>(*dataset);
    fewer->outputExtent.include(mappableDomain(*dataset));
    Observed& reference = fewer->responses.front();
    std::ranges::for_each(rows, [&](Index i) { reference.y[i] = missing; });
    reference.survey();
    return fewer;
}

// The fits of the arrangements that are tried. The chosen one is not made again, unless it needs MCMC.
class Trials {
public:
    Trials(std::shared_ptr<const Dataset> dataset, const FitOptions& options, Log& log, const Chooser& chooser)
        : mDataset(std::move(dataset)), mOptions(options), mLog(log), mChooser(chooser) {}

    SourceChoice choose(Workers& workers) {
        const auto stacks = [this](const std::vector<SourceUse>& rich, const std::vector<SourceUse>& plain) {
            return mTried.contains(rich) && mTried.contains(plain) &&
                   canStack(*mTried.at(rich).data, *mTried.at(plain).data);
        };
        return chooseSources(*mDataset, {[this](const Arrangement& each) { return errorsOf(each); }, stacks}, mLog,
                             workers);
    }

    Outcome fit(const SourceChoice& choice) {
        Outcome outcome = chosenFit(choice.chosen);
        if (choice.weight < 1 && canStack(*outcome.data, *mTried.at(choice.plain).data)) {
            const Outcome& plain = mTried.at(choice.plain);
            stack(*outcome.data, *plain.data, choice.weight);
            stack(outcome.result.sources.front(), plain.result.sources.front(), choice.weight);
            Log(mLog.observer(), outcome.data->info)
                .note(tr("It is unclear from %2 how much the further sources help, so the map blends a fit with them "
                         "(%1%) and a fit without them. The SD and the table of parameters are those of the first.",
                         std::floor(100 * choice.weight), mDataset->responses.front().layer.name));
        }
        return outcome;
    }

private:
    [[nodiscard]] bool sampled() const { return mOptions.method == Method::Mcmc; }

    Column errorsOf(const Arrangement& arrangement) {
        mLog.phase(tr("Trying how the sources fit together"));
        mLog.observer().progress(sampled() ? 0 : 1 - std::pow(0.7, mTried.size()));
        OnlyCancel quiet(mLog.observer());
        FitOptions quick = mOptions;
        quick.method = sampled() ? Method::Fast : mOptions.method;
        const Observed& reference = mDataset->responses.front();
        Column errors = Vector::Constant(reference.y.size(), missing);
        try {
            const Outcome& fitted = mTried[arrangement.uses] =
                fitArranged(std::make_shared<const Dataset>(arranged(*mDataset, arrangement)), quick, quiet, mChooser);
            const SourceFit& fit = fitted.result.sources.front();
            for (std::size_t entry = 0; entry < fit.leftOut.size(); ++entry) {
                const Index i =
                    originalOf(static_cast<Index>(fit.supportOf(entry)), fitted.modelled->responses.front(), reference);
                if (i >= 0 && (!reference.isCensored(i) || reference.y[i] == 0)) {
                    errors[i] = fit.leftOut[entry] - givenValue(reference, i);
                }
            }
        } catch (const NumericalError&) {
            mTried.erase(arrangement.uses);
        }
        return errors;
    }

    Outcome chosenFit(const Arrangement& chosen) {
        Observer& observer = mLog.observer();
        if (sampled() || !mTried.contains(chosen.uses)) {
            const bool allJoint = std::ranges::count(chosen.uses, SourceUse::Joint) == countOf(chosen.uses);
            return fitArranged(allJoint ? mDataset : std::make_shared<const Dataset>(arranged(*mDataset, chosen)),
                               mOptions, observer, mChooser);
        }
        const ModelInfo& info = mTried.at(chosen.uses).data->info;
        std::ranges::for_each(info.notes, [&](const std::string& note) { observer.info(note); });
        std::ranges::for_each(info.warnings, [&](const std::string& warning) { observer.warning(warning); });
        return std::move(mTried.at(chosen.uses));
    }

    std::shared_ptr<const Dataset> mDataset;
    const FitOptions& mOptions;
    Log& mLog;
    const Chooser& mChooser;
    std::map<std::vector<SourceUse>, Outcome> mTried;
};

FitResult fitAsItIs(const std::shared_ptr<const Dataset>& dataset, const FitOptions& options, ModelInfo info,
                    Observer& observer, const Chooser& chooser) {
    Log log(observer, info);
    Workers workers(options.threads, observer);
    const Observed& reference = dataset->responses.front();
    if (options.preserveTotals && !hasZoneTotals(*dataset)) {
        log.warn(tr(
            "Totals are kept only for counts, trials and totals in zones or cells, so that option does nothing for %1.",
            reference.layer.name));
    }
    const std::string whyZones = reasonForZones(*dataset, options);
    if (!whyZones.empty() || (options.preserveTotals && hasZoneTotals(*dataset))) {
        requireRoomForZones(reference, options);
    }
    if (!whyZones.empty()) {
        return fitZones(*dataset, options, whyZones, std::move(info), observer);
    }
    static_cast<void>(mappableDomain(*dataset));
    HeldMessages held(observer);
    Log tentative(mayKeepCounts(*dataset, options) || mayBePublished(*dataset, options) ? held : observer, info);
    const std::vector<Index> specks = mayBePublished(*dataset, options) ? specksOf(reference) : std::vector<Index>();
    Trials trials(withoutRows(dataset, specks), options, tentative, chooser);
    const SourceChoice choice = trials.choose(workers);
    const std::vector<SourceUse>& uses = choice.chosen.uses;
    const bool allJoint = std::ranges::count(uses, SourceUse::Joint) == countOf(uses);
    std::optional<Outcome> smooth = mayKeepCounts(*dataset, options)
                                        ? soundRate([&] { return trials.fit(choice); }, options, observer)
                                        : trials.fit(choice);
    if (!smooth) {
        requireRoomForZones(reference, options);
        FitOptions keeping = options;
        keeping.preserveTotals = true;
        return fitZones(*dataset, keeping, tr("no smooth rate comes near its counts"), std::move(info), observer);
    }
    Outcome& outcome = *smooth;
    mixInTrees(outcome, options, tentative.observer(), workers);
    finishFit(outcome, *dataset, options, tentative.observer());
    const std::shared_ptr<ModelData>& data = outcome.data;
    FitResult& result = outcome.result;
    if (!specks.empty()) {
        keepSpecks(result.model, reference, specks, *data, options.threads, observer);
    }
    if (!data->tiling && mayBePublished(*dataset, options)) {
        const double miss =
            missOfAverages(result.model, reference, reference.y.size(), options.threads, observer).whole();
        if (miss > rules::mostMissed) {
            const std::string reason =
                tr("a smooth field would miss them by %1% of their SD (to smooth them, give the option noise=constant)",
                   std::round(100 * miss));
            return fitZones(*dataset, options, reason, std::move(info), observer);
        }
    }
    held.release();
    data->info.notes.insert(data->info.notes.begin(), info.notes.begin(), info.notes.end());
    data->info.warnings.insert(data->info.warnings.begin(), info.warnings.begin(), info.warnings.end());
    data->sources.resize(allJoint ? 0 : uses.size());
    for (int r = 0; r < countOf(uses); ++r) {
        if (uses[r] != SourceUse::Joint) {
            data->sources[r].use = uses[r];
            result.sources[r] = {};
            if (!data->spec.frozen) {
                measureBias(result.model, dataset->responses[r], r, options, *data, observer);
            }
        }
    }
    Log own(observer, data->info);
    adjustForSources(*dataset, *data, own, workers);
    adjustForGaps(*dataset, *data);
    if (options.preserveTotals && hasZoneTotals(*dataset)) {
        keepTotals(result.model, *dataset, options, *data, own, workers);
    }
    observer.progress(1);
    return std::move(result);
}

} // namespace

FitResult fitDataset(const std::shared_ptr<const Dataset>& given, const FitOptions& options, ModelInfo info,
                     Observer& observer, const Chooser& chooser) {
    return fitWithinLimits(given, options, observer, chooser,
                           [&](const std::shared_ptr<const Dataset>& dataset, const FitOptions& own, Observer& host) {
                               ModelInfo told = info;
                               Log log(host, told);
                               Workers workers(own.threads, host);
                               const std::shared_ptr<const Dataset> sharp = withoutSensorBlur(*dataset, log, workers);
                               return fitAsItIs(sharp ? sharp : dataset, own, std::move(told), host, chooser);
                           });
}

} // namespace chs
