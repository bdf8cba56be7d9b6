// Fits of published figures: by their own model alone, or over a map that the splines have made.
#include "core/check/map_checks.h"
#include "core/fit/fit.h"
#include "core/zones/prediction.h"

namespace chs {
namespace {

using zones::Belief;
using zones::Columns;
using zones::Geography;
using zones::ZoneModel;

zones::Estimate estimateZones(Geography geography, const zones::Figures& figures, bool guided, Workers& workers,
                              const Progress& progress) {
    const auto shared = std::make_shared<const Geography>(std::move(geography));
    const zones::Cutter cutter(*shared);
    const auto weigher = [&](Index zone) {
        const auto cut = std::make_shared<const zones::Cut>(cutter.cut(zone, {}, workers));
        return zones::Weighed{cut, cut->weights, cut->deserted};
    };
    if (shared->people && figures.family == Family::Continuous && !figures.summed() &&
        !(figures.values.array() < 0).any()) {
        return zones::estimatePositive(shared, figures, weigher, workers, progress);
    }
    return zones::estimate(shared, figures, weigher, guided, workers, progress);
}

zones::Figures figuresFor(const Observed& response, const FitOptions& options) {
    zones::Figures figures = zones::Figures::of(response, options.preserveTotals);
    if (figures.family == Family::Continuous && figures.summed() && response.neverNegative) {
        figures.family = Family::Positive;
    }
    return figures;
}

std::vector<ParameterSummary> summariseEffects(const ZoneModel& model, int predictors) {
    const zones::Trend& trend = model.trend;
    const Units units = zones::componentUnits(model, Component::Predictors);
    std::vector<ParameterSummary> rows(1);
    const auto rowOf = [&](std::string name, const Vector& contrast, double centre = 0) -> ParameterSummary {
        const double mean = centre + units.scale * contrast.dot(trend.effects);
        const double sd =
            units.scale * (trend.root.array().colwise() * contrast.array()).colwise().sum().matrix().norm();
        const double reach = normalQuantile(0.975) * sd;
        return {std::move(name), mean, sd, mean - reach, mean + reach, missing, missing, {}};
    };
    const auto unit = [&](Index k) -> Vector { return Vector::Unit(trend.effects.size(), k); };
    Vector intercept = unit(0);
    Index first = 1;
    for (int position = 0, p = 0; position < predictors; ++position) {
        if (p == countOf(trend.columns) || model.geography->predictors[p].position != position) {
            rows.push_back({numbered("slope", position), missing, missing, missing, missing, missing, missing, {}});
            continue;
        }
        const Columns& columns = trend.columns[p];
        const std::vector<std::string>& names = model.geography->predictors[p++].classNames;
        for (int k = 1; k < countOf(names); ++k) {
            rows.push_back(
                rowOf("class[" + std::to_string(position + 1) + ":" + names[k] + "]", unit(first + k) - unit(first)));
        }
        if (names.empty()) {
            // On a logarithmic column, the slope is that at the column's centre.
            const bool bent = columns.kind == Columns::Kind::LogLine;
            const double at = bent ? std::exp(columns.centre) : 1;
            rows.push_back(rowOf(numbered("slope", position), unit(first) / (columns.scale * at)));
            intercept -= unit(first) * (bent ? 1 - columns.offset / at : columns.centre) / columns.scale;
        } else {
            intercept += unit(first);
        }
        first += columns.count;
    }
    rows.front() = rowOf("intercept", intercept, units.centre);
    return rows;
}

SourceFit fitOfZones(const ZoneModel& model, const zones::Figures& figures, Workers& workers) {
    constexpr Index mostLeftOut = 5000;
    const Index count = figures.values.size();
    const std::vector<double> unknown(count, missing);
    SourceFit fit{unknown, unknown, unknown};
    const zones::Surroundings surroundings(model, workers.observer());
    workers.forRanges(count, 64, [&](Index begin, Index end) {
        for (Index z = begin; z < end; ++z) {
            const zones::ZoneState& state = model.zones[z];
            const auto figure = [&](double rate) {
                return (figures.summed() ? state.size : 1) * (model.units.centre + model.units.scale * rate);
            };
            fit.fitted[z] = figure(state.rate);
            if (state.informative() && z % (count / mostLeftOut * 2 + 1) == 0) {
                const Belief other = zones::leftOut(surroundings, z);
                fit.leftOut[z] = figure(linkMean(model.link(), other.mean, other.variance));
                fit.residual[z] = (state.level - other.mean) / std::sqrt(other.variance + state.noise);
            }
        }
    });
    return fit;
}

} // namespace

FitResult fitZones(const Dataset& dataset, const FitOptions& options, const std::string& reason, ModelInfo info,
                   Observer& observer) {
    Workers workers(options.threads, observer);
    const auto data = std::make_shared<ModelData>();
    data->info = std::move(info);
    Log log(observer, data->info);
    const Observed& response = dataset.responses.front();
    Geography geography = Geography::of(dataset, mappableDomain(dataset), workers);
    log.note(tr("%1 is taken as published figures, because %2. Each zone keeps its own, and the model shares it out "
                "within the zone.",
                response.layer.name, reason));
    for (int p = 0; p < countOf(dataset.predictors); ++p) {
        const ObservedPredictor& predictor = dataset.predictors[p];
        geography.addPredictor(predictor, p, dataset.outputCellSize, log, workers);
        data->info.predictorNames.push_back(predictor.layer.name);
        data->info.predictorKinds.push_back(predictor.kind == PredictorKind::Categorical ? predictor.kind
                                                                                         : PredictorKind::Exact);
    }
    log.phase(tr("Estimating how the figures vary"));
    const zones::Figures figures = figuresFor(response, options);
    zones::Estimate estimate =
        estimateZones(std::move(geography), figures, false, workers, Progress(observer, 0.05, 0.8));
    if (response.family == Family::Continuous && estimate.model.link() == Link::Log) {
        log.note(tr("%1 is never negative, so its map will not be. Effects are on the log scale.", figures.name));
    }
    zones::logColumns(estimate.model, data->info.predictorNames, log);
    data->zoneModel = std::make_shared<const ZoneModel>(std::move(estimate.model));
    data->info.responseNames = {response.layer.name};
    data->info.family = familyOf(response.family).declared(response.family);
    data->info.aggregation = response.aggregation;
    data->info.converged = estimate.converged;
    data->info.knowsExposure = data->zoneModel->counted();
    data->info.parameters = summariseEffects(*data->zoneModel, countOf(dataset.predictors));
    std::ranges::copy(estimate.variation, std::back_inserter(data->info.parameters));
    data->describeKnots();
    zones::warnIfUnsettled(estimate, figures, log);
    FitResult result{Model(data), {fitOfZones(*data->zoneModel, figures, workers)}, {}, {}};
    result.checks = checkMap(result.model, dataset, result.sources.front().leftOut, options.threads, log);
    observer.progress(1);
    return result;
}

void keepTotals(const Model& model, const Dataset& dataset, const FitOptions& options, ModelData& data, Log& log,
                Workers& workers) {
    constexpr double mostCells = 1e6;
    Geography geography = Geography::of(dataset, data.info.domain, workers);
    const zones::Figures figures = figuresFor(dataset.responses.front(), options);
    const double side = dataset.outputCellSize > 0 ? dataset.outputCellSize : data.info.knotSpacing / 2;
    const Grid grid =
        gridOver(dataset.responses.front().footprint.bounds, std::min(side, geography.usualSide / 3), mostCells);
    PredictOptions wanted;
    wanted.uncertainty = false;
    wanted.threads = options.threads;
    OnlyCancel quiet(log.observer());
    const std::vector<double> mean = GridPredictor(model, grid, wanted, quiet).predictAll().mean;
    // Under a logarithm, a continuous map may have to be raised to just above zero.
    const Summary map(Vector::Map(mean.data(), countOf(mean)));
    zones::KnownPredictor& guide = geography.predictors.emplace_back();
    guide.surface = Surface::of(grid, Vector::NullaryExpr(countOf(mean), [&](Index i) {
                                    const double least =
                                        figures.link() == Link::Log ? 1e-6 * std::abs(map.mean) : -infinity;
                                    return linkLocation(figures.link(), std::max(mean[i], least), 0);
                                }));
    zones::Estimate estimate = estimateZones(std::move(geography), figures, true, workers, Progress(quiet));
    zones::warnIfUnsettled(estimate, figures, log);
    data.info.converged = data.info.converged && estimate.converged;
    data.zoneModel = std::make_shared<const ZoneModel>(std::move(estimate.model));
    data.info.knowsExposure = data.zoneModel->counted();
    log.note(
        tr("Each total of %1 is kept, and shared out within its zone as the fitted map suggests. The SDs are those "
           "that the totals alone would give.",
           figures.name));
}

} // namespace chs
