// arrange -> decide each source's use -> learn a network, or try a stack
#include "core/api/errors.h"
#include "core/check/range_check.h"
#include "core/choose/sensor_blur.h"
#include "core/fit/fit.h"
#include "core/rules/series.h"
#include "core/series/anchors.h"
#include "core/series/network/learn.h"
#include "core/series/places.h"
#include "core/series/series.h"
#include "core/series/stack/stack.h"

#include <algorithm>

namespace chs {
namespace series {
namespace {

// Instants stand for the step between them.
double lengthOf(const Panel& panel, const Time& time) {
    return time.duration() > 0 ? time.duration() : typicalGap(panel.times);
}

double typicalLength(const Panel& panel) {
    return lengthOf(panel, panel.times[panel.times.size() / 2]);
}

// Undeclared nodata markers must be gone before dates are compared.
void dropUnusable(Panel& panel, Log& log) {
    DateObserver dates(log.observer());
    ModelInfo unused;
    Log once(dates, unused);
    bool any = false;
    panel.edit([&](int t, std::span<double> values) {
        if (log.observer().cancelled()) {
            throw Cancelled();
        }
        const Response layer = panel.responseOver({{t, 1}});
        if (std::ranges::none_of(layer.values, [](double value) { return std::isfinite(value); })) {
            return;
        }
        dates.setDate(panel.dated() ? panel.times[t].name : "");
        try {
            const Vector usable = usableValues(layer, panel.dated() ? once : log);
            for (std::size_t i = 0; i < values.size(); ++i) {
                const auto support = static_cast<Index>(panel.supportOf(t, panel.starts[t] + i));
                values[i] = std::isnan(usable[support]) ? missing : values[i];
            }
            any = true;
        } catch (const InputError&) {
            std::ranges::fill(values, missing);
        }
    });
    if (!any) {
        throw InputError(
            tr("%1 has no usable values. Check its field or band, and its nodata value.", panel.layer.name));
    }
}

// Over the source's own periods, so that seasons do not pass for a difference of units.
double ratioOfMeans(const Panel& source, const Panel& reference) {
    const bool longer = typicalLength(source) > typicalLength(reference);
    const auto meanOf = [](const Panel& panel, const Time& period) {
        const std::vector<double> values = panel.meanOver(panel.within(period));
        const Summary summary(Vector::Map(values.data(), countOf(values)));
        return summary.count > 0 && summary.low >= 0 ? summary.mean : summary.count > 0 ? -infinity : missing;
    };
    double own = 0;
    double theirs = 0;
    for (const Time& period : longer ? source.times : reference.times) {
        if (const double a = meanOf(source, period), b = meanOf(reference, period); !std::isnan(a) && !std::isnan(b)) {
            own += a;
            theirs += b;
        }
    }
    return own / theirs;
}

// Totals over other periods become totals over the reference's.
void matchAmounts(Panel& source, const Panel& reference, Accumulation given, Log& log) {
    const double lengths = typicalLength(source) / typicalLength(reference);
    if (!familyOf(source.layer.family).measured() || std::abs(std::log(lengths)) < std::log(rules::otherPeriod)) {
        return;
    }
    bool totals = given == Accumulation::Total;
    if (given == Accumulation::Automatic) {
        const double ratio = ratioOfMeans(source, reference);
        totals = std::abs(std::log(ratio / lengths)) < std::abs(std::log(ratio));
        log.note(totals ? tr("%1 is taken for totals over its periods, since its values are %2 times those of the "
                             "first response. The option in_time=mean says otherwise.",
                             source.layer.name, ratio)
                        : tr("%1 is taken for means over its periods. The option in_time=total says otherwise.",
                             source.layer.name));
    }
    if (!totals) {
        return;
    }
    const auto scale = [&](int t, std::span<double> values) {
        const double factor = lengthOf(reference, reference.times[reference.nearest(source.times[t]).front().step]) /
                              lengthOf(source, source.times[t]);
        std::ranges::for_each(values, [factor](double& value) { value *= factor; });
    };
    source.edit(scale);
    source.edit(scale, Content::KnownSds);
}

void requireSharedTimes(const Panel& panel, const Panel& reference) {
    if (panel.dated() &&
        std::ranges::all_of(reference.times, [&](const Time& time) { return panel.within(time).empty(); }) &&
        (panel.times.back().end < reference.times.front().start ||
         panel.times.front().start > reference.times.back().end)) {
        throw InputError(
            tr("%1 runs from %2 to %3, and %4 from %5 to %6, so they share no time. Check the dates of both.",
               panel.layer.name, panel.times.front().name, panel.times.back().name, reference.layer.name,
               reference.times.front().name, reference.times.back().name));
    }
}

bool isNetwork(const SeriesData& data) {
    const Panel& panel = data.reference();
    const auto places = static_cast<double>(panel.supportCount());
    const double atOnce = static_cast<double>(panel.starts.back()) / countOf(panel.times);
    const bool roaming = places > rules::mostInOnePatch && atOnce >= rules::leastInPatchAtOnce &&
                         atOnce * rules::stationsInPatch / places < rules::leastInPatchAtOnce;
    return panel.isPoints() && panel.times.size() > 1 && !roaming;
}

Use useOf(const SeriesData& data, const Panel& source, Log& log) {
    const Panel& reference = data.reference();
    const std::string& name = source.layer.name;
    if (!source.dated()) {
        log.note(tr("%1 has no times, so it serves as a predictor at all of them.", name));
        return Use::Predictor;
    }
    const bool alike = source.layer.family == reference.layer.family;
    if (source.times.front().duration() > 0 && typicalLength(source) > rules::otherPeriod * typicalLength(reference)) {
        if (alike && familyOf(source.layer.family).measured()) {
            log.note(isExact(source.layer)
                         ? tr("%1 has longer periods than the first response and no error, so the maps are made to add "
                              "up to it.",
                              name)
                         : tr("%1 has longer periods than the first response, and the maps are made to add up to it, "
                              "less its bias. To keep it as it is, give it the option noise=none.",
                              name));
            return Use::Anchor;
        }
        log.note(tr("%1 has longer periods than the first response, and serves as a predictor.", name));
        return Use::Predictor;
    }
    if (typicalLength(reference) > rules::otherPeriod * typicalLength(source) &&
        reference.times.front().duration() > 0) {
        log.note(tr("%1 is averaged over the periods of the first response. Put it first to map its own.", name));
    }
    if (isNetwork(data) && !(alike && source.isPoints())) {
        log.note(tr("%1 has a scale error and a bias that vary: its weight is learnt from the stations.", name));
        return Use::Predictor;
    }
    return Use::Joint;
}

std::vector<Check> fitNetwork(SeriesData& data, ModelInfo& info, Log& log, Workers& workers) {
    const FitOptions& options = data.options;
    if (options.anisotropy || options.prior != PriorKind::Learnt || options.knotSpacing > 0 || options.preserveTotals) {
        log.warn(tr("A series of stations has no knots, direction, fixed smoothness or preserved totals, so those "
                    "settings are not used."));
    }
    log.phase(tr("Estimating the ranges, the decay and the noise"));
    const Network network(data, log, workers);
    Learnt learnt = learn(network, log, workers, Progress(log.observer()));
    std::vector<Check> checks = describe(network, learnt, info, log);
    data.network = std::move(learnt.fit);
    return checks;
}

// One sensor took all the bands, so those that follow the finer rasters show the blur of those that do not.
void shareBlur(SeriesData& data, Log& log, Workers& workers) {
    constexpr int mostStudied = 8;
    Panel& panel = data.responses.front();
    if (panel.layer.blur || !panel.layer.grid) {
        return;
    }
    const int studied = data.predictors.empty() ? 0 : std::min(panel.layerCount(), mostStudied);
    std::vector<double> blurs;
    for (int k = 0; k < studied; ++k) {
        const int step = k * panel.layerCount() / studied;
        Problem problem = data.setting;
        problem.responses = {panel.responseOver({{step, 1}})};
        for (const Panel& predictor : data.predictors) {
            problem.predictors.push_back(
                predictor.predictorOver(predictor.dated() ? predictor.nearest(panel.times[step]) : Shares{{0, 1}}));
        }
        Silence silence;
        try {
            blurs.push_back(learntBlur(screen(problem, infinity, silence.log, workers), workers));
        } catch (const InputError&) {
            continue; // This date has no values.
        }
    }
    const std::size_t tried = blurs.size();
    std::erase(blurs, 0.0);
    std::ranges::sort(blurs);
    panel.layer.blur = !blurs.empty() && 2 * blurs.size() >= tried ? blurs[blurs.size() / 2] : 0;
    if (*panel.layer.blur > 0) {
        noteBlur(panel.layer.name, *panel.layer.blur, log);
    }
}

// The maps of all dates are compared with the values of all dates.
std::shared_ptr<const RangeCheck> rangeCheckOf(const SeriesData& data) {
    const Response& layer = data.reference().layer;
    if (!familyOf(layer.family).measured() || layer.aggregation != Aggregation::Mean || layer.range) {
        return nullptr;
    }
    const auto check = std::make_shared<RangeCheck>();
    for (const Panel& panel : data.responses) {
        const Panel::Extent extent = panel.extent();
        check->sources.push_back({panel.layer.name, {extent.low, extent.high}});
    }
    check->areal = data.reference().isAreal();
    check->mayTurnNegative = layer.family == Family::Continuous && check->sources.front().range.low >= 0;
    return check;
}

} // namespace

void decideUses(SeriesData& data, Log& log) {
    data.uses = {Use::Joint};
    for (std::size_t r = 1; r < data.responses.size(); ++r) {
        data.uses.push_back(useOf(data, data.responses[r], log));
    }
    const auto anchor = std::ranges::find(data.uses, Use::Anchor);
    if (anchor != data.uses.end() && anchorPeriods(data).empty()) {
        log.warn(tr("The first response covers no whole period of %1, which therefore serves only as a predictor.",
                    data.responses[anchor - data.uses.begin()].layer.name));
        std::ranges::replace(data.uses, Use::Anchor, Use::Predictor);
    }
    for (const Panel& predictor : data.predictors) {
        const auto lacking =
            std::ranges::count_if(data.times(), [&](const Time& time) { return predictor.within(time).empty(); });
        if (lacking > 0) {
            log.note(
                tr("%1 lacks %2 of the times, at which its nearest one stands in.", predictor.layer.name, lacking));
        }
    }
}

SeriesData arrange(Problem problem, const Datings& datings, const FitOptions& options, Log& log) {
    if (problem.responses.empty() || datings.responses.size() != problem.responses.size() ||
        datings.predictors.size() != problem.predictors.size()) {
        throw InputError(tr("A series needs a response, and one dating for each variable."));
    }
    if (datings.responses.front().times.empty()) {
        throw InputError(tr("%1 has no times, though another variable has. Give it the option time, or choose all its "
                            "bands; or put a dated response first.",
                            problem.responses.front().name));
    }
    if (problem.responses.front().classes || options.suitability) {
        throw InputError(tr("Classes and suitability are mapped for one date at a time. Choose one band or date of %1.",
                            problem.responses.front().name));
    }
    if (options.method == Method::Mcmc) {
        throw InputError(tr("A series cannot be fitted by MCMC. Set the method to automatic, or fit one date."));
    }
    log.phase(tr("Checking the data"));
    SeriesData data;
    data.options = checkedOptions(options);
    // It is saved, so it must not be what happens to be free here.
    data.options.memoryLimit = options.memoryLimit > 0 ? options.memoryLimit : 0;
    data.options.knotsFollowMemory = data.options.memoryLimit > 0;
    // Where the only predictors are the other dates, a forest for each date would cost more than its fit.
    data.options.trees = options.trees && !problem.predictors.empty();
    data.calendar = datings.responses.front().calendar;
    const auto add = [&](auto& variable, const Dating& dating, std::vector<Panel>& panels) {
        if (const std::size_t moved = snapToStations(variable, dating, log.observer()); moved > 0) {
            log.note(tr("%1: %2 positions lie very near to those of other dates, and are taken for the same stations.",
                        variable.name, moved));
        }
        Panel& panel = panels.emplace_back(Panel::of(std::move(variable), dating));
        if (panel.dated() && dating.calendar != data.calendar) {
            throw InputError(tr("Of %1 and %2, one has dates and the other only numbered steps. Name the bands by "
                                "their dates, or give the date of the first band, as in time=2020-01-01.",
                                data.reference().layer.name, panel.layer.name));
        }
        requireSharedTimes(panel, data.reference());
        // Stations are screened as one table.
        if (&panels != &data.responses || !panel.isPoints() || !isNetwork(data)) {
            dropUnusable(panel, log);
        }
    };
    for (std::size_t r = 0; r < problem.responses.size(); ++r) {
        add(problem.responses[r], datings.responses[r], data.responses);
        if (r > 0 && data.responses[r].dated()) {
            const Accumulation own = datings.responses[r].accumulation;
            matchAmounts(data.responses[r], data.reference(),
                         own != Accumulation::Automatic ? own : datings.responses[0].accumulation, log);
        }
    }
    for (std::size_t p = 0; p < problem.predictors.size(); ++p) {
        // Stations see a predictor only where they stand, so more of it changes nothing but how far they can predict.
        if (Predictor& own = problem.predictors[p];
            own.surroundings && own.kind != PredictorKind::Categorical && isNetwork(data)) {
            static_cast<Variable&>(own) = *std::exchange(own.surroundings, std::nullopt);
        }
        add(problem.predictors[p], datings.predictors[p], data.predictors);
    }
    problem.responses.clear();
    problem.predictors.clear();
    data.setting = std::move(problem);
    return data;
}

FitResult fitArranged(SeriesData arranged, ModelInfo info, Observer& observer) {
    const auto data = std::make_shared<SeriesData>(std::move(arranged));
    data->cache = std::make_shared<FitCache>();
    const auto model = std::make_shared<ModelData>();
    model->info = std::move(info);
    Log log(observer, model->info);
    Workers workers(data->options.threads, observer);
    model->info.family = data->reference().layer.family;
    model->info.aggregation = data->reference().layer.aggregation;
    for (const Panel& panel : data->responses) {
        model->info.responseNames.push_back(panel.layer.name);
    }
    for (const Panel& panel : data->predictors) {
        model->info.predictorNames.push_back(panel.layer.name);
        model->info.predictorKinds.push_back(panel.kind == PredictorKind::Categorical ? panel.kind
                                                                                      : PredictorKind::Exact);
    }
    decideUses(*data, log);
    shareBlur(*data, log, workers);
    FitResult result;
    result.checks =
        isNetwork(*data) ? fitNetwork(*data, model->info, log, workers) : fitStack(*data, model->info, log, workers);
    result.rangeCheck = rangeCheckOf(*data);
    model->series = data;
    result.model = Model(model);
    observer.progress(1);
    return result;
}

Problem placesOf(const SeriesData& data) {
    const auto meanOf = [](const Panel& panel) {
        std::vector<double> sums(panel.supportCount());
        std::vector<double> counts(panel.supportCount());
        for (int t = 0; t < panel.layerCount(); ++t) {
            const std::vector<double> values = panel.valuesAt(t);
            for (std::size_t i = 0; i < values.size(); ++i) {
                if (const std::size_t support = panel.supportOf(t, panel.starts[t] + i); std::isfinite(values[i])) {
                    sums[support] += values[i];
                    ++counts[support];
                }
            }
        }
        std::ranges::transform(sums, counts, sums.begin(), std::divides());
        return sums;
    };
    Problem problem = data.setting;
    for (const Panel& panel : data.responses) {
        problem.responses.emplace_back(panel.responseOver({})).values = meanOf(panel);
    }
    for (const Panel& panel : data.predictors) {
        problem.predictors.emplace_back(panel.predictorOver({})).values = meanOf(panel);
    }
    return problem;
}

} // namespace series

bool Datings::any() const {
    const auto dated = [](const Dating& dating) { return !dating.times.empty(); };
    return std::ranges::any_of(responses, dated) || std::ranges::any_of(predictors, dated);
}

FitResult fitSeries(Problem problem, const Datings& datings, const FitOptions& options, Observer& observer) {
    ModelInfo info;
    Log log(observer, info);
    SeriesData data = series::arrange(std::move(problem), datings, options, log);
    return series::fitArranged(std::move(data), std::move(info), observer);
}

} // namespace chs
