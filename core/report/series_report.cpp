#include "core/model/model_data.h"
#include "core/report/map.h"
#include "core/report/plot.h"
#include "core/report/run_sections.h"
#include "core/report/verdict.h"
#include "core/series/series.h"
#include "core/series/stack/stack.h"
#include "core/validate/trial.h"

#include <algorithm>

namespace chs {
namespace {

using namespace report;
using series::Panel;

// Each date of a stack may cost a fit; and more points than this would not show in a figure.
constexpr std::size_t mostStackTimes = 24;
constexpr std::size_t mostNetworkTimes = 60;
constexpr std::size_t placesShown = 3;

// Those with gaps show what the model adds, so the places are spread from the fullest record to a half-empty one.
std::vector<std::size_t> choosePlaces(const Panel& panel, std::size_t times) {
    std::vector<int> counts(panel.supportCount());
    for (int t = 0; std::cmp_less(t, times); ++t) {
        const std::vector<double> values = panel.meanOver({{t, 1}});
        for (std::size_t i = 0; i < values.size(); ++i) {
            counts[i] += std::isnan(values[i]) ? 0 : 1;
        }
    }
    std::vector<std::size_t> used;
    for (std::size_t i = 0; i < counts.size(); ++i) {
        if (counts[i] > 0) {
            used.push_back(i);
        }
    }
    std::ranges::stable_sort(used, std::greater(), [&](std::size_t i) { return counts[i]; });
    std::vector<std::size_t> places;
    for (std::size_t k = 0, count = std::min(placesShown, used.size()); k < count; ++k) {
        places.push_back(used[(10 * k + 9) * used.size() / (10 * count)]);
    }
    return places;
}

struct Trace {
    std::vector<Point> mean;
    std::vector<Point> lower;
    std::vector<Point> upper;
    std::vector<Point> readings;
};

Markup plotOf(const Trace& trace, const std::string& xLabel) {
    std::vector<Point> band = trace.lower;
    band.insert(band.end(), trace.upper.rbegin(), trace.upper.rend());
    std::vector<Point> all = band;
    all.insert(all.end(), trace.readings.begin(), trace.readings.end());
    Plot plot(rangeOf(all), xLabel, tr("Value"));
    plot.area(band);
    plot.line(trace.mean);
    plot.dots(trace.readings, 2);
    return plot.finish();
}

void addTraces(Page& page, const Model& model, const PredictOptions& options, Observer& observer) {
    const SeriesData& data = *model.data().series;
    const Panel& panel = data.reference();
    const FamilyModel& family = familyOf(panel.layer.family);
    const std::size_t count = std::min(panel.times.size(), data.network ? mostNetworkTimes : mostStackTimes);
    const std::vector<Time> times(panel.times.begin(), panel.times.begin() + static_cast<Index>(count));
    const std::vector<std::size_t> places = choosePlaces(panel, count);
    std::vector<Shape> shapes;
    std::ranges::for_each(places, [&](std::size_t i) { shapes.push_back(supportOf(panel.layer, i)); });
    const bool hours =
        times.back().middle() - times.front().middle() < 3 * secondsInDay && times.front().duration() < secondsInDay;
    const double origin = times.front().middle() - (data.calendar ? 0 : times.front().start);
    const Point none{missing, missing};
    std::vector<Trace> traces(places.size(), {{count, none}, {count, none}, {count, none}, {count, none}});
    predictSeries(
        model, shapes, times, options, observer, [&](std::size_t t, const Window&, const Prediction& prediction) {
            const double x = (times[t].middle() - origin) / (hours ? 3600 : secondsInDay);
            const Response date = panel.responseOver({{static_cast<int>(t), 1}});
            for (std::size_t k = 0; k < places.size(); ++k) {
                const double size = !date.sizes.empty() ? date.sizes[places[k]]
                                    : family.counted() || date.aggregation == Aggregation::Total
                                        ? prediction.total[k] / prediction.mean[k]
                                        : 1;
                const auto shown = [&](double value) { return Point{x, family.binary() ? normalCdf(value) : value}; };
                traces[k].mean[t] = family.binary() ? Point{x, prediction.probability[k]} : shown(prediction.mean[k]);
                traces[k].lower[t] = shown(prediction.quantiles[0][k]);
                traces[k].upper[t] = shown(prediction.quantiles[1][k]);
                traces[k].readings[t] = {x, date.values[places[k]] / (std::isnan(size) ? 1 : size)};
            }
        });
    page.section(tr("The series at a few places"));
    page.paragraph(tr("The line is the estimate, the band its 95% interval, and the dots are the data."));
    if (count < panel.times.size()) {
        page.paragraph(tr("The first %1 of %2 times are shown.", count, panel.times.size()));
    }
    const std::string xLabel = !data.calendar ? tr("Band or step")
                               : hours        ? tr("Hours from %1", times.front().name)
                                              : tr("Days from %1", times.front().name);
    for (std::size_t k = 0; k < places.size(); ++k) {
        const auto i = static_cast<long long>(places[k]);
        const std::optional<Grid>& grid = panel.layer.grid;
        page.picture(
            plotOf(traces[k], xLabel),
            grid ? tr("The cell in column %1 and row %2.", i % grid->columns() + 1, i / grid->columns() + 1)
                 : tr("The place of feature %1.", panel.layer.ids.empty() ? i + 1 : panel.layer.ids[places[k]]));
    }
}

void addMaps(Page& page, const Model& model, PredictOptions options, Observer& observer) {
    const SeriesData& data = *model.data().series;
    const Panel& panel = data.reference();
    const Box& extent = data.setting.outputExtent;
    const Grid grid = mapGrid(extent.empty() ? model.info().domain : extent, data.setting.outputCellSize);
    const auto step = static_cast<int>(std::min(panel.times.size(), mostStackTimes) / 2);
    const bool binary = familyOf(panel.layer.family).binary();
    std::vector<double> means(grid.cellCount());
    std::vector<double> sds(grid.cellCount());
    options.quantiles = {};
    predictSeries(model, grid, {panel.times[step]}, options, observer,
                  [&](std::size_t, const Window& window, const Prediction& prediction) {
                      for (std::size_t i = 0; i < prediction.mean.size(); ++i) {
                          const std::size_t cell =
                              (window.row + i / window.columns) * grid.columns() + window.column + i % window.columns;
                          means[cell] = binary ? prediction.probability[i] : prediction.mean[i];
                          sds[cell] = prediction.sd[i];
                      }
                  });
    page.section(tr("The maps of %1", panel.times[step].name));
    page.picture(supportMap(panel.responseOver({}), panel.meanOver({{step, 1}}), Colours::Value), tr("The data."));
    page.picture(gridMap(grid, means, binary ? Colours::Probability : Colours::Value),
                 binary ? tr("The probability of presence.") : tr("The best estimate."));
    page.picture(gridMap(grid, sds, Colours::Spread), tr("Its uncertainty (SD)."));
}

void addParameters(Page& page, const ModelInfo& info, Link link) {
    const std::map<std::string, std::string> meanings{
        {"intercept", tr("The overall level")},
        {"slope", tr("Change for one unit of the predictor")},
        {"weight", tr("Change for one unit of the further source")},
        {"bias", tr("How far the source lies above the first")},
        {"class", tr("Effect of the class")},
        {"lasting_sd", tr("SD of the pattern that all dates share")},
        {"lasting_range", tr("Range of that shared pattern, m")},
        {"station_offset_sd", tr("SD of each place's own constant offset")},
        {"field_sd", tr("SD of the pattern that changes with time")},
        {"range", tr("Range of that changing pattern, m")},
        {"decay_days", tr("Days, or steps, in which its correlation falls to 0.37")},
        {"level_sd", tr("SD of the changes of the whole map")},
        {"level_decay_days", tr("Days, or steps, in which their correlation falls to 0.37")},
        {"noise_sd", tr("SD of the error of a single reading")}};
    std::vector<Row> rows;
    for (const ParameterSummary& row : info.parameters) {
        const auto meaning = meanings.find(row.name.substr(0, row.name.find('[')));
        rows.push_back({row.name, meaning != meanings.end() ? meaning->second : "", figure(row.mean), figure(row.sd),
                        tr("%1 to %2", figure(row.q025), figure(row.q975))});
    }
    page.section(tr("Effects"));
    if (link != Link::Identity) {
        page.paragraph(link == Link::Probit ? tr("Effects are on the probit scale: a positive one raises the "
                                                 "probability, and a negative one lowers it.")
                       : link == Link::Log  ? tr("Effects are on the log scale: 0.1 means about 10% more.")
                                            : tr("Effects are on the scale of the square root."));
    }
    page.table({tr("Parameter"), tr("Meaning"), tr("Mean"), tr("SD"), tr("95% interval")}, rows, 2);
}

} // namespace

std::string seriesReport(const FitResult& result, const FitOptions& options, const RunFacts& facts,
                         Observer& observer) {
    const ModelInfo& info = result.model.info();
    const SeriesData& data = *result.model.data().series;
    std::vector<Finding> findings;
    for (const Check& check : result.checks) {
        if (check.outcome != Check::Outcome::Doubtful) {
            findings.push_back(findingOf(check));
        }
    }
    if (data.reference().isAreal()) {
        const Problem fullest = series::problemAt(data, series::byCount(data.reference()).front());
        std::ranges::transform(checkByTrial(fullest, options, true, observer), std::back_inserter(findings), findingOf);
    }
    addWarnings(findings, facts, info.warnings);
    const std::array headlines{tr("No check found a fault"), tr("Use these maps with care: read the notes below"),
                               tr("Do not rely on these maps yet")};
    Page page(titleOf(facts.subject, data.calendar ? tr("report on a series") : tr("report on its bands or steps")));
    page.verdict(headlines[static_cast<std::size_t>(overall(findings))], findings);
    page.paragraph(data.calendar ? tr("The series has %1 times, from %2 to %3.", data.times().size(),
                                      data.times().front().name, data.times().back().name)
                                 : tr("It has %1 bands or steps, from %2 to %3.", data.times().size(),
                                      data.times().front().name, data.times().back().name));
    PredictOptions wanted;
    wanted.threads = options.threads;
    wanted.quantiles = {0.025, 0.975};
    OnlyCancel quiet(observer);
    addTraces(page, result.model, wanted, quiet);
    addMaps(page, result.model, wanted, quiet);
    addInputs(page, series::placesOf(data), info.predictorKinds, facts);
    page.paragraph(tr("Values and ranges are those of each place's mean over time."));
    addParameters(page, info, series::Scale::of(data).link);
    page.section(tr("Choices made for you"));
    page.list(info.notes);
    addSettings(page, {}, options, facts);
    return page.finish();
}

} // namespace chs
