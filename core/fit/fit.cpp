// screen -> choose -> infer -> check
#include "core/fit/fit.h"

#include "core/api/errors.h"
#include "core/base/memory.h"
#include "core/check/map_checks.h"
#include "core/check/range_check.h"
#include "core/check/review.h"
#include "core/choose/choose.h"
#include "core/infer/diagnostics.h"
#include "core/infer/exactness.h"
#include "core/infer/fast.h"
#include "core/infer/summary.h"
#include "core/rules/splines.h"
#include "core/screen/wrapping.h"

namespace chs {
namespace {

void describe(const Dataset& dataset, const Draft& draft, ModelInfo& info) {
    const Observed& reference = dataset.responses.front();
    for (const Observed& response : dataset.responses) {
        info.responseNames.push_back(response.layer.name);
    }
    for (const ObservedPredictor& predictor : dataset.predictors) {
        if (predictor.source < 0) {
            info.predictorNames.push_back(predictor.layer.name);
        }
    }
    info.predictorKinds = draft.predictorKinds;
    info.aggregation = reference.aggregation;
    info.knowsExposure = familyOf(reference.family).counted() && (dataset.exposure || reference.perArea);
}

SourceFit withoutCopies(const SourceFit& fit, const Observed& seen, const Observed& observed) {
    SourceFit own;
    for (std::size_t entry = 0; entry < fit.fitted.size(); ++entry) {
        if (const Index support = originalOf(static_cast<Index>(fit.supportOf(entry)), seen, observed); support >= 0) {
            own.fitted.push_back(fit.fitted[entry]);
            own.residual.push_back(fit.residual[entry]);
            own.leftOut.push_back(fit.leftOut[entry]);
            own.supports.push_back(support);
        }
    }
    return own;
}

SourceFit forEverySupport(const SourceFit& fit, Index count) {
    SourceFit all;
    for (const auto member : {&SourceFit::fitted, &SourceFit::residual, &SourceFit::leftOut}) {
        (all.*member).assign(count, missing);
        for (std::size_t entry = 0; entry < (fit.*member).size(); ++entry) {
            (all.*member)[fit.supportOf(entry)] = (fit.*member)[entry];
        }
    }
    return all;
}

void logFalseZeros(const ModelData& data, const Dataset& dataset, Log& log) {
    for (std::size_t r = 0; r < dataset.responses.size(); ++r) {
        if (const double share = data.errors[r].falseZeros; share > 0) {
            log.note(
                tr("About %1% of the values of %2 are zero where the others show rain, as those of a blocked gauge "
                   "are. The SD and the interval of a new measurement allow for that.",
                   std::ceil(100 * share), dataset.responses[r].layer.name));
        }
    }
}

// Beyond its own lattice, a latent predictor is best known from its raster.
void keepSurroundings(const Dataset& dataset, ModelData& data) {
    const Spec& spec = data.spec;
    data.surroundings.resize(data.waves.size());
    for (int field = 1; field < countOf(data.surroundings); ++field) {
        const Observation& observation = spec.observations[spec.responses() + field - 1];
        const ObservedPredictor& predictor = dataset.predictors[observation.position];
        const Observed& widest = predictor.surroundings ? *predictor.surroundings : predictor;
        if (widest.layer.grid && static_cast<double>(widest.y.size()) <= mostBurntCells) {
            const Summary seen(predictor.y);
            const bool logarithm = familyOf(spec.reference().family).link() == Link::Log;
            const double margin = logarithm ? rules::extrapolationMargin * (seen.high - seen.low) : infinity;
            const auto standard = [&](double value) {
                return (std::clamp(value, seen.low - margin, seen.high + margin) - observation.units.centre) /
                       observation.units.scale;
            };
            data.surroundings[field] = Surface::of(*widest.layer.grid, Column(widest.y.unaryExpr(standard)));
        }
    }
    data.describeKnots();
}

// One lattice has several figures for each value, where tiles have them for a few windows only.
void requireRoomForRows(const Dataset& dataset, double limit) {
    double bytes = 0;
    for (const Observed& response : dataset.responses) {
        bytes += ((familyOf(response.family).linear() ? 140.0 : 220.0) + 24.0 * countOf(dataset.predictors)) *
                 static_cast<double>(response.y.size());
    }
    const Observed& largest =
        *std::ranges::max_element(dataset.responses, {}, [](auto& each) { return each.y.size(); });
    requireMemory(bytes, limit, tooManyValues(largest.layer.name, largest.y.size(), bytes / limit));
}

void fitWhole(const Draft& draft, const FitOptions& options, Outcome& outcome, Log& log, Workers& workers,
              const Progress& progress) {
    const Dataset& dataset = *outcome.modelled;
    ModelData& data = *outcome.data;
    FitResult& result = outcome.result;
    const double fastShare = options.method == Method::Mcmc ? 0.1 : 0.9;
    requireRoomForRows(dataset, options.memoryLimit);
    logKnots(draft, dataset, options, log);
    const Optimum fitted = choose(draft, dataset, options, log, workers, progress.part(0, 0.9 * fastShare));
    reviewModel(fitted, dataset, /*seesDetail=*/true, log, workers);

    log.phase(tr("Working out the uncertainty"));
    Posterior posterior = approximate(fitted.objective(), fitted.mode(), progress.part(0.9 * fastShare, fastShare));
    const Integration how = chooseIntegration(fitted.hierarchy(), posterior, options, log);
    posterior = integrate(fitted, std::move(posterior), how, options, log, workers, progress.part(fastShare, 0.99));
    result.curves = effectCurves(ParameterTable(fitted.hierarchy(), 0), posterior);
    storePosterior(fitted, std::move(posterior), dataset, data, log, workers);
    for (int r = 0; r < countOf(dataset.responses); ++r) {
        result.sources.push_back(sourceFit(fitted, r, dataset.responses[r], workers));
    }
    if (data.info.converged) {
        return;
    }
    result.stalled = !data.info.sampled && fitted.mode().stalled;
    log.warn(data.info.sampled ? convergenceWarning(data.info.parameters) : unsettledWarning(fitted));
}

} // namespace

std::string unsettledWarning(const Optimum& fitted) {
    if (fitted.mode().stalled) {
        return tr("The search for the range and smoothness stalled at the smoothest field that can be computed. The "
                  "map stands, but its SDs may be too wide.");
    }
    return keepsCurvedMeans(fitted.hierarchy())
               ? tr("The fast method did not settle, so the SDs may be off. Take the values as continuous "
                    "(family=continuous).")
               : tr("The fast method did not settle, so the SDs may be off. Choose a larger knot spacing.");
}

FitOptions checkedOptions(FitOptions options) {
    const SamplerOptions& sampler = options.sampler;
    if (options.degree < 1 || options.degree > highestDegree) {
        throw InputError(tr("The degree of the splines is %1. Choose 1, 2 or 3.", options.degree));
    }
    if (!(options.knotSpacing >= 0 && options.knotSpacing < infinity && options.budget > 0 &&
          options.budget < infinity)) {
        throw InputError(tr("The knot spacing (%1) must not be negative, and the budget (%2) must be above zero.",
                            options.knotSpacing, options.budget));
    }
    if (options.knotSpacing > 1e100) {
        throw InputError(
            tr("The knot spacing (%1) is too large to compute with. Leave it empty.", options.knotSpacing));
    }
    if (sampler.chains < 1 || sampler.chains > 256 || sampler.firstChain < 0 || sampler.warmup < 0 ||
        sampler.draws < 0) {
        throw InputError(
            tr("MCMC needs from 1 to 256 chains, and no negative number of draws. Check the sampler's settings."));
    }
    options.memoryLimit = memoryLimitOr(options.memoryLimit);
    return options;
}

Outcome fitArranged(const std::shared_ptr<const Dataset>& dataset, const FitOptions& options, Observer& observer,
                    const Chooser& chooser) {
    Workers workers(options.threads, observer);
    const auto data = std::make_shared<ModelData>();
    Log log(observer, data->info);
    const Progress progress(observer);
    std::shared_ptr<const Dataset> modelled = wrapped(*dataset);
    modelled = modelled ? modelled : dataset;
    const std::optional<Chart> chart = chooseChart(*modelled, options, log);
    if (chart) {
        modelled = std::make_shared<const Dataset>(chart->fromFrame(*modelled));
    }
    Draft draft = draftSpec(*modelled, options, log, workers);
    draft.chooser = chooser;
    describe(*modelled, draft, data->info);
    TileLayout layout = layTiles(*modelled, draft, options, workers);
    if (layout.tooCostly) {
        log.warn(tr("With %1 latent predictors, the finest detail of the data would take too long to fit, so it is "
                    "left out of the mean and counted in the SD. To keep it, use fewer predictors that are points or "
                    "have gaps, or give them as complete rasters.",
                    draft.spec.latentPredictors().size()));
    }
    Outcome outcome{data, {}, modelled, chart};
    const ModelData drafted = *data;
    std::optional<FitResult> tiled = layout.levels.empty() ? std::nullopt
                                                           : fitInTiles(modelled, draft, std::move(layout), options,
                                                                        *data, log, workers, progress.part(0.05, 1));
    if (tiled) {
        outcome.result = std::move(*tiled);
    } else {
        *data = drafted;
        fitWhole(draft, options, outcome, log, workers, progress.part(0.05, 1));
    }
    keepSurroundings(*modelled, *data);
    outcome.result.model = Model(data);
    logFalseZeros(*data, *dataset, log);
    return outcome;
}

void finishFit(Outcome& outcome, const Dataset& given, const FitOptions& options, Observer& observer) {
    auto& [data, result, modelled, chart] = outcome;
    if (!data->tiling) {
        Log log(observer, data->info);
        result.checks = checkMap(result.model, *modelled, result.sources.front().leftOut, options.threads, log);
    }
    if (chart) {
        data->chart = chart;
        data->describeKnots();
    }
    for (std::size_t r = 0; r < result.sources.size(); ++r) {
        if (modelled->responses[r].y.size() > given.responses[r].y.size()) {
            result.sources[r] = withoutCopies(result.sources[r], modelled->responses[r], given.responses[r]);
        }
    }
}

FitResult fit(const Problem& problem, const FitOptions& options, Observer& observer) {
    return fitWith({}, problem, options, observer);
}

FitResult fitWith(const Chooser& chooser, const Problem& problem, const FitOptions& options, Observer& observer) {
    const Variable* contours = problem.responses.empty() ? nullptr : problem.responses.front().contours.get();
    FitOptions checked = checkedOptions(options);
    // Neighbours along a contour are equal however rough the ground is, so they say nothing of its spread.
    checked.varyingSpread = checked.varyingSpread && contours == nullptr;
    ModelInfo info;
    Log log(observer, info);
    Workers workers(options.threads, observer);
    log.phase(tr("Checking the data"));
    const auto dataset = std::make_shared<const Dataset>(screen(problem, checked.memoryLimit, log, workers));
    if (problem.responses.front().classes) {
        return fitClasses(problem, *dataset, checked, std::move(info), observer);
    }
    FitResult result = fitDataset(dataset, checked, std::move(info), observer, chooser);
    if (contours != nullptr) {
        result.model = betweenContours(result.model, *dataset, *contours, options.threads, observer);
    }
    if (options.suitability) {
        addSuitability(result, *dataset, checked, observer);
    }
    result.rangeCheck = RangeCheck::of(*dataset, result.model);
    for (std::size_t r = 0; r < result.sources.size(); ++r) {
        if (SourceFit& own = result.sources[r]; problem.responses[r].longValues.empty()) {
            own = options.sourceFits ? forEverySupport(own, dataset->responses[r].y.size()) : SourceFit();
        }
    }
    return result;
}

} // namespace chs
