#include "core/api/report.h"

#include "core/api/errors.h"
#include "core/api/predict.h"
#include "core/api/text.h"
#include "core/model/model_data.h"
#include "core/report/map.h"
#include "core/report/plot.h"
#include "core/report/point_sections.h"
#include "core/report/run_sections.h"
#include "core/report/verdict.h"
#include "core/validate/trial.h"
#include "core/zones/zone_model.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <numbers>

namespace chs {
namespace {

using namespace report;

constexpr std::size_t mostTraces = 18;
constexpr std::size_t mostIntervals = 30;

// Tiles would take as long as the map itself, so a tiled model shows the coarse one that lies beneath them.
MapPreview predictPreview(const Model& model, const Grid& grid, const FitOptions& options, Observer& observer) {
    PredictOptions wanted;
    wanted.seed = options.seed;
    wanted.threads = options.threads;
    wanted.component = model.info().hasSuitability ? Component::Suitability : Component::Whole;
    Model shown = model;
    if (model.data().tiling) {
        const auto coarse = std::make_shared<ModelData>(model.data());
        coarse->tiling = nullptr;
        shown = Model(coarse);
        wanted.uncertainty = false;
    }
    Prediction all = GridPredictor(shown, grid, wanted, observer).predictAll();
    return {grid.columns(), grid.rows(), std::move(all.mean), std::move(all.sd), std::move(all.probability)};
}

Box mappedArea(const Problem& problem, const Model& model) {
    return problem.outputExtent.empty() ? model.info().domain : problem.outputExtent;
}

void addMaps(Page& page, const Problem& problem, const FitOptions& options, const Model& model, MapPreview map,
             Observer& observer) {
    const Box area = mappedArea(problem, model);
    Grid grid = mapGrid(area, problem.outputCellSize);
    page.section(tr("Maps"));
    if (map.mean.empty()) {
        map = predictPreview(model, grid, options, observer);
        page.paragraph(tr("Previews of %1 by %2 m, in cells of %3 m. Smaller cells have a larger SD. Grey is no data.",
                          area.width(), area.height(), grid.cellSize().x));
        if (model.data().tiling) {
            page.paragraph(tr("No raster was written, so this shows only the broad pattern. The map has more detail."));
        }
    } else {
        grid = Grid::over(grid.bounds(), map.columns, map.rows);
        page.paragraph(tr("The rasters that were written, which cover %1 by %2 m. Grey is no data.",
                          std::round(area.width()), std::round(area.height())));
    }
    if (!model.info().classCodes.empty()) {
        const std::vector<double>& codes = model.info().classCodes;
        for (double& code : map.mean) {
            code = std::isnan(code) ? code : static_cast<double>(std::ranges::find(codes, code) - codes.begin() + 1);
        }
        page.picture(gridMap(grid, map.mean, Colours::Value),
                     tr("The likeliest class, numbered from 1 in the order of the codes."));
        if (!map.sd.empty()) {
            page.picture(gridMap(grid, map.sd, Colours::Spread), tr("The chance that it is the wrong class."));
        }
        return;
    }
    page.picture(gridMap(grid, map.mean, Colours::Value),
                 model.info().hasSuitability ? tr("Suitability: the chance of presence that the predictors alone give.")
                 : map.totals                ? tr("The total in each cell.")
                                             : tr("The best estimate of %1.",
                                                  familyOf(model.info().family).quantity(model.info().aggregation)));
    if (!map.sd.empty()) {
        page.picture(gridMap(grid, map.sd, Colours::Spread), map.totals
                                                                 ? tr("The uncertainty (SD) of each cell's total.")
                                                                 : tr("The uncertainty (SD) of each cell's average."));
    }
    if (map.probability.empty()) {
        return;
    }
    if (familyOf(model.info().family).binary()) {
        page.picture(gridMap(grid, map.probability, Colours::Probability), tr("Probability of presence."));
    } else if (map.threshold) {
        page.picture(gridMap(grid, map.probability, Colours::Exceedance),
                     tr("Chance of exceeding %1.", *map.threshold));
    }
}

// The name of the variable to which a row such as slope[2] or class[1:forest] belongs.
std::string ownerOf(const std::string& parameter, const ModelInfo& info) {
    const std::size_t bracket = parameter.find('[');
    if (bracket == std::string::npos) {
        return {};
    }
    const bool ofPredictor =
        parameter.starts_with("slope") || parameter.starts_with("class") || parameter.starts_with("predictor");
    const auto& names = ofPredictor ? info.predictorNames : info.responseNames;
    const auto position = std::strtoul(&parameter[bracket + 1], nullptr, 10);
    return position >= 1 && position <= names.size() ? names[position - 1] : std::string();
}

std::string meaningOf(const std::string& parameter, const ModelInfo& info) {
    const std::map<std::string, std::string> meanings{
        {"intercept", tr("Overall level")},
        {"bias", tr("Shift from the first source")},
        {"weight", tr("Change for one unit of the source")},
        {"slope", tr("Change for one unit")},
        {"class", tr("Shift from the reference class")},
        {"field_sd", tr("SD of the spatial pattern")},
        {"range", tr("Range: distance over which places are alike, m")},
        {"smooth_range", tr("Distance within which the map is smooth, m")},
        {"anisotropy_ratio", tr("Longest range over shortest")},
        {"anisotropy_azimuth", tr("Direction of the longest range, degrees from north")},
        {"zone_sd", tr("SD of how each zone differs from its surroundings")},
        {"unit_sd", tr("SD of how each finer polygon differs from its surroundings")},
        {"noise_sd", tr("SD of the error of each value")}};
    const std::string prefix = "predictor_";
    const std::string stem = parameter.substr(0, parameter.find('['));
    const auto found = meanings.find(stem.starts_with(prefix) ? stem.substr(prefix.size()) : stem);
    const std::string meaning = found != meanings.end() ? found->second : std::string();
    const std::string owner = ownerOf(parameter, info);
    return owner.empty() || meaning.empty() ? owner + meaning : tr("%1: %2", meaning, owner);
}

// Slopes have units of their own, so each interval is drawn in units of its SD.
void addIntervals(Page& page, const ModelInfo& info) {
    std::vector<const ParameterSummary*> effects;
    Box range{-2, 0.4, 2, 0};
    for (const ParameterSummary& row : info.parameters) {
        const bool effect =
            row.name.starts_with("slope") || row.name.starts_with("bias") || row.name.starts_with("class");
        if (effect && row.sd > 0 && effects.size() < mostIntervals) {
            effects.push_back(&row);
            range = {std::min(range.xMin, row.q025 / row.sd), 0.4, std::max(range.xMax, row.q975 / row.sd),
                     static_cast<double>(effects.size()) + 0.6};
        }
    }
    if (effects.empty()) {
        return;
    }
    Plot plot(range, tr("Effect divided by its SD"), {}, 60 + 34 * static_cast<double>(effects.size()));
    plot.guide({0, range.yMin}, {0, range.yMax});
    auto y = static_cast<double>(effects.size());
    for (const ParameterSummary* row : effects) {
        plot.line({{row->q025 / row->sd, y}, {row->q975 / row->sd, y}}, 0, 2);
        plot.dots({{row->mean / row->sd, y}}, 3);
        plot.label({0, y--}, row->name);
    }
    page.picture(
        plot.finish(),
        tr("Each effect with its 95% interval. If that crosses the dashed line, the effect could go either way."));
}

void addCurve(Page& page, const EffectCurve& curve, const std::string& name, const std::string& axis, Range limits) {
    std::vector<Point> line;
    std::vector<Point> band(2 * curve.x.size());
    for (std::size_t i = 0; i < curve.x.size(); ++i) {
        line.push_back({curve.x[i], curve.mean[i]});
        band[i] = {curve.x[i], std::max(curve.mean[i] - 1.96 * curve.sd[i], limits.low)};
        band[band.size() - 1 - i] = {curve.x[i], std::min(curve.mean[i] + 1.96 * curve.sd[i], limits.high)};
    }
    Plot plot(rangeOf(band), tr("Predictor's value"), axis);
    plot.area(band);
    plot.line(line);
    page.picture(plot.finish(), tr("%1: effect with its 95% interval.", name));
}

void addEffects(Page& page, const FitResult& result) {
    const ModelInfo& info = result.model.info();
    Row head{tr("Parameter"), tr("Meaning"), tr("Mean"), tr("SD"), tr("95% interval")};
    if (info.sampled) {
        head.insert(head.end(), {tr("ESS"), tr("R-hat")});
    }
    std::vector<Row> rows;
    for (const ParameterSummary& row : info.parameters) {
        rows.push_back({row.name, meaningOf(row.name, info), figure(row.mean), figure(row.sd),
                        tr("%1 to %2", figure(row.q025), figure(row.q975)), figure(std::round(row.ess)),
                        figure(row.rhat)});
        rows.back().resize(head.size());
    }
    page.section(tr("Effects"));
    if (!result.curves.empty()) {
        page.paragraph(tr("Where a predictor's effect is curved, its slope describes only the straight part."));
    }
    const ModelData& data = result.model.data();
    if (const Link link = data.hasSplines() ? familyOf(data.spec.reference().family).link() : data.zoneModel->link();
        link != Link::Identity) {
        page.paragraph(link == Link::Probit ? tr("Effects are on the probit scale: a positive one raises the "
                                                 "probability, and a negative one lowers it.")
                       : link == Link::Log  ? tr("Effects are on the log scale: 0.1 means about 10% more.")
                                            : tr("Effects are on the scale of the square root."));
    }
    if (std::ranges::any_of(data.sources, [](const auto& source) { return source.use != SourceUse::Joint; })) {
        page.paragraph(tr("A bias that varies over the map is given as its mean, in the units of the data."));
    }
    page.table(head, rows, 2);
    addIntervals(page, info);
    for (const EffectCurve& curve : info.hasSuitability ? std::span<const EffectCurve>() : result.curves) {
        addCurve(page, curve, info.predictorNames.at(static_cast<std::size_t>(curve.predictor)),
                 tr("Effect on the map"), {-infinity, infinity});
    }
}

void addRanking(Page& page, const FitResult& result) {
    const std::vector<std::string>& names = result.model.info().predictorNames;
    std::vector<Row> rows;
    rows.reserve(result.importances.size());
    for (const Importance& each : result.importances) {
        rows.push_back({names.at(static_cast<std::size_t>(each.predictor)), percent(each.gain), percent(each.sd)});
    }
    page.section(tr("What makes a place suitable"));
    page.paragraph(
        tr("Each predictor was left out in turn, and the others were tested on blocks of the map that they had not "
           "seen. The table gives how much error each one removes, as a share of the squared error of a map with the "
           "same chance everywhere. Each curve holds the other predictors at their averages."));
    page.table({tr("Predictor"), tr("Error that it removes"), tr("Give or take")}, rows, 1);
    for (const EffectCurve& curve : result.curves) {
        addCurve(page, curve, names.at(static_cast<std::size_t>(curve.predictor)), tr("Chance of presence"), {0, 1});
    }
}

void addSource(Page& page, const Response& source, const SourceFit& fit) {
    std::vector<Point> pairs;
    std::vector<double> residuals;
    const std::span<const double> values = valuesOf(source);
    LongArray<double> everywhere(values.size(), missing);
    for (std::size_t entry = 0; entry < fit.fitted.size(); ++entry) {
        const std::size_t i = fit.supportOf(entry);
        everywhere[i] = fit.residual[entry];
        if (std::isfinite(fit.fitted[entry] + values[i])) {
            pairs.push_back({fit.fitted[entry], values[i]});
        }
    }
    std::copy_if(fit.residual.begin(), fit.residual.end(), std::back_inserter(residuals),
                 [](double residual) { return std::isfinite(residual); });
    page.subsection(source.name);
    if (familyOf(source.family).binary()) {
        page.picture(reliabilityPlot(pairs), tr("Observed against fitted, in ten groups of probability."));
    } else {
        page.picture(scatterPlot(pairs, tr("Fitted")),
                     tr("Observed against fitted. Values that are taken as free of error lie on the line."));
    }
    if (residuals.empty()) {
        return;
    }
    if (!familyOf(source.family).binary()) {
        const auto normal = [](double z) { return std::exp(-z * z / 2) / std::sqrt(2 * std::numbers::pi); };
        page.picture(histogram(residuals, -5, 5, residuals.size() > 300 ? 40 : 20, tr("Residual, in SDs"), normal),
                     tr("The errors when each value is left out in turn. They should roughly follow the curve."));
    }
    page.picture(supportMap(source, everywhere, Colours::Diverging),
                 tr("Where the data differ from the model, in SDs; red is higher than expected. Patches of one colour "
                    "suggest a missing predictor."));
}

void addSourceApart(Page& page, const Problem& problem, const FitOptions& options, const Model& model, int source,
                    Observer& observer) {
    const SourceRole& role = model.data().sources[source];
    page.subsection(problem.responses[source].name);
    page.paragraph(role.use == SourceUse::Predictor ? tr("The map takes its pattern from this source, and its level "
                                                         "from the first. The choices below say what that gained.")
                                                    : tr("This source was left out. The choices below say why."));
    if (role.values) {
        PredictOptions wanted;
        wanted.component = Component::Bias;
        wanted.source = source;
        wanted.uncertainty = false;
        wanted.threads = options.threads;
        const Grid grid = mapGrid(previewExtent(model.data(), problem.outputExtent), problem.outputCellSize);
        page.picture(gridMap(grid, GridPredictor(model, grid, wanted, observer).predictAll().mean, Colours::Diverging),
                     tr("Its bias: red where it lies above the map."));
    }
}

void addTraces(Page& page, const ModelInfo& info) {
    page.section(tr("Traces"));
    page.paragraph(tr("Each colour is a chain. They should overlap and show no drift."));
    std::size_t shown = 0;
    for (const ParameterSummary& row : info.parameters) {
        if (!row.chains.empty() && shown++ < mostTraces) {
            page.picture(tracePlot(row.chains, row.name),
                         tr("%1: ESS %2, R-hat %3.", row.name, figure(std::round(row.ess)), figure(row.rhat)));
        }
    }
}

std::vector<Row> modelSettings(const ModelInfo& info) {
    if (info.coefficients == 0) {
        return {{tr("Method used"), tr("published figures, shared out by kriging")}};
    }
    std::string method = tr("fast approximation");
    if (info.sampled && !info.parameters.empty() && !info.parameters.front().chains.empty()) {
        const auto& chains = info.parameters.front().chains;
        method = tr("MCMC, %1 chain(s) of %2 draws", chains.size(), chains.front().size());
    }
    return {{tr("Method used"), method},
            {tr("Knots (control points of the surface)"),
             tr("%1 m apart, %2 coefficients", info.knotSpacing, info.coefficients)}};
}

} // namespace

std::string fitReport(const Problem& problem, const FitOptions& options, const FitResult& result, const RunFacts& facts,
                      Observer& observer) {
    const ModelInfo& info = result.model.info();
    const bool classes = !info.classCodes.empty();
    std::vector<Finding> findings =
        judgeFit(problem, result, classes ? std::vector<Check>() : checkByTrial(problem, options, false, observer));
    addWarnings(findings, facts, info.warnings);
    const std::array headlines{tr("This fit passed its checks"), tr("Use this fit with care: read the notes below"),
                               tr("Do not rely on this fit yet")};
    Page page(titleOf(facts.subject, tr("fit report")));
    page.verdict(headlines[static_cast<std::size_t>(overall(findings))], findings);
    page.paragraph(
        tr("These checks compare the model with the data that it was given. Finer detail comes from the predictors and "
           "the model's assumptions. For a fuller test, or one against finer data, run 'Cross-validate'. RMSE is the "
           "typical size of an error, and SD (standard deviation) is the uncertainty of an estimate."));
    addInputs(page, problem, info.predictorKinds, facts);
    addMaps(page, problem, options, result.model, facts.map, observer);
    if (info.hasSuitability) {
        addRanking(page, result);
    }
    if (!classes) {
        addPointChecks(page, problem.responses.front(), result, options, observer);
        addEffects(page, result);
        page.section(tr("Fit to each source"));
    }
    for (std::size_t s = 0; s < result.sources.size(); ++s) {
        if (observer.cancelled()) {
            throw Cancelled();
        }
        if (result.model.data().useOf(static_cast<int>(s)) == SourceUse::Joint) {
            addSource(page, problem.responses[s], result.sources[s]);
        } else {
            addSourceApart(page, problem, options, result.model, static_cast<int>(s), observer);
        }
    }
    if (info.sampled) {
        addTraces(page, info);
    }
    if (!info.notes.empty()) {
        page.section(tr("Choices made for you"));
        page.list(info.notes);
    }
    addSettings(page, modelSettings(info), options, facts);
    return page.finish();
}

std::string joinedReport(const std::string& subject, const std::vector<std::string>& pages) {
    Page page(titleOf(subject, tr("fit reports")));
    page.paragraph(tr("Each of the %1 quantities was fitted by itself, and has its own report below.", pages.size()));
    std::ranges::for_each(pages, [&](const std::string& own) { page.include({own}); });
    return page.finish();
}

} // namespace chs
