#include "plugin/output/maps.h"

#include "core/api/variable_table.h"
#include "plugin/framework/algorithm.h"
#include "plugin/framework/limits.h"
#include "plugin/input/output_grid.h"
#include "plugin/input/settings.h"
#include "plugin/output/cell_predictor.h"
#include "plugin/output/cf_file.h"
#include "plugin/output/clipping.h"
#include "plugin/output/known_cells.h"
#include "plugin/output/outputs.h"
#include "plugin/output/part.h"
#include "plugin/output/raster_file.h"
#include "plugin/output/raster_format.h"
#include "plugin/output/series_output.h"

#include <QFileInfo>
#include <QRegularExpression>

#include <algorithm>
#include <cmath>

namespace chs {
namespace {

constexpr int tile = 256;
constexpr int mostDraws = 1000;
constexpr int mostBands = 65535;

enum class Map { Mean, Sd, Probability, ObservationSd, Total, Quantiles, Draws };
constexpr std::array outputNames{"OUTPUT_MEAN",  "OUTPUT_SD",        "OUTPUT_PROBABILITY", "OUTPUT_OBSERVATION_SD",
                                 "OUTPUT_TOTAL", "OUTPUT_QUANTILES", "OUTPUT_DRAWS"};

const char* nameOf(Map map) {
    return outputNames.at(static_cast<std::size_t>(map));
}

void addMap(Algorithm& algorithm, Map map, const QString& label, const QString& help) {
    const bool main = map <= Map::Probability;
    algorithm.add<QgsProcessingParameterRasterDestination>(main ? Level::Plain : Level::Advanced, help, nameOf(map),
                                                           label, QVariant(), true, main);
}

std::vector<Map> wantedMaps(Run& run) {
    std::vector<Map> maps;
    for (std::size_t k = 0; k < outputNames.size(); ++k) {
        if (run.outputs().wanted(outputNames.at(k))) {
            maps.push_back(static_cast<Map>(k));
        }
    }
    return maps;
}

std::vector<double> quantilesOf(const Run& run) {
    static const QRegularExpression separator(QStringLiteral("[,;\\s]+"));
    std::vector<double> levels;
    for (const QString& word : run.value("QUANTILES").toStringList().join(u',').split(separator, Qt::SkipEmptyParts)) {
        levels.push_back(plainNumber(word).value_or(0));
    }
    if (levels.empty() || levels.size() > 100 ||
        !std::all_of(levels.begin(), levels.end(), [](double p) { return p > 0 && p < 1; })) {
        refuse(qtr("%1 cannot be '%2'. Give up to 100 numbers between 0 and 1, such as 0.05,0.5,0.95.",
                   run.label("QUANTILES"), run.text("QUANTILES")));
    }
    return levels;
}

// Empty for a raster of one band.
QStringList bandNames(const Run& run, Map map) {
    QStringList names;
    if (map == Map::Total) {
        names << qtr("Total") << qtr("SD of the total");
    } else if (map == Map::Quantiles) {
        for (const double level : quantilesOf(run)) {
            names << qtr("Quantile %1", QString::number(level));
        }
    } else if (map == Map::Draws) {
        for (int k = 1, count = run.integer("DRAWS"); k <= count; ++k) {
            names << qtr("Draw %1", k);
        }
    }
    return names;
}

QString meanTitle(const ModelInfo& info, Component component) {
    if (component != Component::Whole) {
        return qtr("mean");
    }
    switch (info.family) {
    case Family::Presence:
        return qtr("latent mean");
    case Family::Counts:
        return qtr("rate");
    case Family::Trials:
        return qtr("proportion");
    default:
        return info.aggregation == Aggregation::Total ? qtr("density") : qtr("mean");
    }
}

bool givesPresence(Family family, Component component) {
    return family == Family::Presence && (component == Component::Whole || component == Component::Predictors);
}

RasterLook lookOf(const Run& run, const Fitted& fitted, const PredictOptions& options, Map map) {
    const ModelInfo& info = fitted.model.info();
    const bool presence = givesPresence(info.family, options.component);
    const Ramp value = presence || options.component == Component::Residual || options.component == Component::Bias
                           ? Ramp::Diverging
                           : Ramp::Value;
    const std::array<std::pair<QString, Ramp>, outputNames.size()> looks{{
        {meanTitle(info, options.component), value},
        {qtr("SD"), Ramp::Spread},
        {presence ? qtr("probability of presence") : qtr("probability above %1", run.text("THRESHOLD")),
         Ramp::Probability},
        {qtr("SD of a new measurement"), Ramp::Spread},
        {qtr("total in each cell"), Ramp::Value},
        {qtr("quantiles"), value},
        {qtr("possible maps"), value},
    }};
    const auto& [what, ramp] = looks.at(static_cast<std::size_t>(map));
    QStringList history = fitted.history;
    history.removeAll(run.record().command);
    RasterLook look{qtr("%1: %2", subjectOf(fitted, options), what),
                    fitted.group(),
                    ramp,
                    bandNames(run, map),
                    fitted.precise,
                    history};
    look.quantity = quantityOfMap(fitted.quantity, info, options.component, QLatin1String(nameOf(map)),
                                  periodsOf(run, fitted.model).size() < timesOf(fitted.model).size());
    return look;
}

std::vector<const std::vector<double>*> bandsOf(const Prediction& prediction, Map map) {
    std::vector<const std::vector<double>*> bands;
    switch (map) {
    case Map::Mean:
        return {&prediction.mean};
    case Map::Sd:
        return {&prediction.sd};
    case Map::Probability:
        return {&prediction.probability};
    case Map::ObservationSd:
        return {&prediction.observationSd};
    case Map::Total:
        return {&prediction.total, &prediction.totalSd};
    default:
        for (const std::vector<double>& band : map == Map::Quantiles ? prediction.quantiles : prediction.draws) {
            bands.push_back(&band);
        }
        return bands;
    }
}

// Whole tiles, so that each is compressed once: about a million cells, or fewer where each has many bands.
std::vector<Window> windowsOf(const GridSpec& grid, const PredictOptions& options) {
    const int tiles = std::clamp(256 / (options.draws + static_cast<int>(options.quantiles.size()) + 1), 1, 16);
    const int across = std::min(tiles, (grid.columns + tile - 1) / tile);
    const int columns = tile * across;
    const int rows = tile * (tiles / across);
    std::vector<Window> windows;
    for (int row = 0; row < grid.rows; row += rows) {
        for (int column = 0; column < grid.columns; column += columns) {
            windows.push_back({column, row, std::min(columns, grid.columns - column), std::min(rows, grid.rows - row)});
        }
    }
    return windows;
}

PredictOptions optionsFor(Run& run, const ModelInfo& info) {
    const Outputs& outputs = run.outputs();
    PredictOptions options = predictSettings(run, info);
    if (!outputs.wanted(nameOf(Map::Probability))) {
        options.threshold.reset();
    }
    if (outputs.wanted(nameOf(Map::Quantiles))) {
        options.quantiles = quantilesOf(run);
    }
    options.draws = outputs.wanted(nameOf(Map::Draws)) ? run.integer("DRAWS") : 0;
    options.uncertainty = wantedMaps(run) != std::vector{Map::Mean};
    return options;
}

constexpr Range noValues{std::numeric_limits<double>::infinity(), -std::numeric_limits<double>::infinity()};

void include(Range& range, const std::vector<double>& values) {
    for (const double value : values) {
        range = {value < range.low ? value : range.low, value > range.high ? value : range.high};
    }
}

// Each period has its bands together.
Range writeSeries(Run& run, const Fitted& fitted, const GridSpec& grid, const PredictOptions& options) {
    const std::vector<Time> all = periodsOf(run, fitted.model);
    const std::vector<Time> periods = partOf(run, all);
    if (periods.empty()) {
        run.warn(qtr("The series has only %1 period(s), so later parts are empty, and write nothing.", all.size()));
        std::ranges::for_each(wantedMaps(run), [&](Map map) { run.outputs().withdraw(nameOf(map)); });
        return noValues;
    }
    std::map<Map, RasterFile> files;
    for (const Map map : wantedMaps(run)) {
        RasterLook look = lookOf(run, fitted, options, map);
        const QStringList figures = std::exchange(look.bands, {});
        for (const Time& period : periods) {
            for (const QString& figure : figures.isEmpty() ? QStringList{QString()} : figures) {
                look.bands << QString(QString::fromStdString(period.name) + u' ' + figure).trimmed();
            }
        }
        look.styledBands = map == Map::Total ? 1 : static_cast<int>(look.bands.size());
        look.times = figures.isEmpty() && (hasCalendar(fitted.model) ||
                                           rasterDriver(run, nameOf(map)) == GDALGetDriverByName("netCDF"))
                         ? periods
                         : look.times;
        files.try_emplace(map, run, nameOf(map), grid, std::move(look));
    }
    Range range = noValues;
    double missing = 0;
    const auto first =
        static_cast<std::size_t>(std::ranges::find(all, periods.front().start, &Time::start) - all.begin());
    std::map<std::array<int, 4>, std::vector<bool>> kept;
    const double offEarth = predictCells(
        run, fitted, grid, periods, options, [&](std::size_t period, const Window& window, Prediction prediction) {
            keepKnown(fitted, first + period, window, options, prediction);
            if (!fitted.clips.empty()) {
                std::vector<bool>& own = kept[{window.column, window.row, window.columns, window.rows}];
                own = own.empty() ? cellsKept(run, fitted.clips, fitted.frame, grid.part(window)) : own;
                missing -= blank(prediction, own);
            }
            missing +=
                static_cast<double>(std::ranges::count_if(prediction.mean, [](double v) { return std::isnan(v); }));
            include(range, prediction.mean);
            for (auto& [map, file] : files) {
                const auto bands = bandsOf(prediction, map);
                for (std::size_t k = 0; k < bands.size(); ++k) {
                    file.write(window, *bands[k], static_cast<int>(period * bands.size() + k));
                }
            }
        });
    for (auto& entry : files) {
        entry.second.finish();
    }
    if (const auto count = static_cast<double>(periods.size()); missing > offEarth * count) {
        run.warn(qtr("%1 of the %2 cells of all bands lie where the model does not reach, and have no data. To map "
                     "them, fit again with an extent that covers them.",
                     missing - offEarth * count, grid.cellCount() * count));
    }
    return range;
}

} // namespace

void addMainMaps(Algorithm& algorithm) {
    addMap(
        algorithm, Map::Mean, qtr("Mean"),
        qtr("The best estimate of the true average over each cell. For counts it is a rate, for totals a density for "
            "each square metre, and for presence/absence a score that is above zero where presence is likelier."));
    addMap(algorithm, Map::Sd, qtr("Standard deviation (SD)"),
           qtr("How uncertain the mean is. The truth lies within two SDs of it in about 95% of cells."));
    addMap(algorithm, Map::Probability, qtr("Probability"),
           qtr("Of presence, or else of exceeding the threshold. A temporary output is skipped if there is neither."));
}

void addFurtherMaps(Algorithm& algorithm) {
    addThreshold(algorithm);
    addPeriod(algorithm);
    algorithm.add<QgsProcessingParameterString>(
        Level::Advanced, qtr("One band of the quantiles raster for each. 0.025 and 0.975 bound a 95% interval."),
        "QUANTILES", qtr("Quantiles to map"), QStringLiteral("0.025,0.5,0.975"));
    algorithm.add<QgsProcessingParameterNumber>(
        Level::Advanced, qtr("The number of bands in the raster of possible maps."), "DRAWS",
        qtr("Number of possible maps"), compat::wholeNumber, 20, false, 1, mostDraws);
    addMap(algorithm, Map::Total, qtr("Total in each cell"),
           qtr("For counts and totals: the amount expected in each cell, with its SD in band 2."));
    addMap(algorithm, Map::ObservationSd, qtr("SD of a new measurement"),
           qtr("Adds the source's measurement error to the SD. Use it to compare the map with fresh observations."));
    addMap(algorithm, Map::Quantiles, qtr("Quantiles"),
           qtr("Low and high values of each cell, one band for each of the quantiles to map."));
    addMap(algorithm, Map::Draws, qtr("Possible maps (posterior draws)"),
           qtr("Each band is a whole map that fits the data. Run an analysis on each to see how uncertain its result "
               "is."));
}

void checkMaps(Run& run, Family family, Component component) {
    Outputs& outputs = run.outputs();
    const char* probability = nameOf(Map::Probability);
    const bool threshold = run.optionalNumber("THRESHOLD").has_value();
    if (givesPresence(family, component)) {
        if (threshold) {
            run.warn(qtr("The threshold is not used, because the probability is that of presence."));
        }
        if (component == Component::Predictors) {
            run.say(qtr("The mean is the predictors' part of the score. The probability is the chance of presence that "
                        "the predictors alone give."));
        }
    } else if (!threshold && outputs.wanted(probability)) {
        if (!outputs.temporary(probability)) {
            refuse(qtr("%1 needs a value to exceed. Set %2, or skip this output.", run.label(probability),
                       run.label("THRESHOLD")));
        }
        outputs.withdraw(probability);
    }
    for (const Map map : wantedMaps(run)) {
        if ((map == Map::Total && family == Family::Presence) ||
            ((map == Map::Total || map == Map::ObservationSd) && component != Component::Whole)) {
            refuse(qtr("%1 has no meaning for %2. Skip this output.", run.label(nameOf(map)),
                       component == Component::Whole ? qtr("presence/absence") : qtr("a part of the field")));
        }
        RasterFile::checkFormat(run, nameOf(map));
        bandNames(run, map); // Refuses bad quantiles or draws.
    }
    outputs.requireAny();
}

void checkRoom(Run& run, const GridSpec& grid, bool precise, std::size_t periods) {
    if (periods > 0 && run.outputs().wanted(nameOf(Map::Draws))) {
        refuse(qtr("%1 cannot be made of a series. Skip this output, or fit one date.", run.label(nameOf(Map::Draws))));
    }
    // Compression saves little on the last digits of real numbers.
    const double bytesInValue = precise ? 7 : 3;
    std::map<QString, double> bytesInCell;
    for (const Map map : wantedMaps(run)) {
        const int figures = std::max(1, static_cast<int>(bandNames(run, map).size()));
        const double bands = figures * std::max(1.0, static_cast<double>(periods));
        if (bands > mostBands) {
            refuse(qtr("%1 would have %2 bands, and a raster holds %3. Set %4 to longer periods.",
                       run.label(nameOf(map)), bands, mostBands, run.label("PERIOD")));
        }
        // The times of a netCDF file are an axis of one variable.
        const bool axis = figures == 1 && rasterDriver(run, nameOf(map)) == GDALGetDriverByName("netCDF");
        rehearseRaster(run, nameOf(map), grid, axis ? 1 : static_cast<int>(bands), precise);
        const QString path = run.outputs().destination(nameOf(map));
        const QString folder = QFileInfo(path).absolutePath();
        const double bytes = bytesInCell[folder] += bytesInValue * bands;
        const double room = freeDisk(path);
        if (bytes * grid.cellCount() > room) {
            refuse(qtr("Rasters of %1 x %2 cells need about %3 in '%4', where %5 is free. Choose another folder. %6",
                       grid.columns, grid.rows, sizeText(bytes * grid.cellCount()), folder, sizeText(room),
                       coarserAdvice(grid, room / bytes / 2)));
        }
    }
}

bool anyMapWanted(Run& run) {
    return !wantedMaps(run).empty();
}

QString subjectOf(const Fitted& fitted, const PredictOptions& options) {
    switch (options.component) {
    case Component::Predictors:
        return qtr("%1, predictors' part", fitted.label);
    case Component::Residual:
        return qtr("%1, residual field", fitted.label);
    case Component::Bias:
        return qtr("%1, bias", QString::fromStdString(
                                   fitted.model.info().responseNames.at(static_cast<std::size_t>(options.source))));
    case Component::LatentPredictor:
        return QString::fromStdString(
            fitted.model.info().predictorNames.at(static_cast<std::size_t>(options.predictor)));
    default:
        return fitted.label;
    }
}

Range writeMaps(Run& run, const Fitted& fitted, const GridSpec& whole) {
    // The predictor sees the whole grid, so that a part holds the very numbers of a single run.
    const bool series = !timesOf(fitted.model).empty();
    const Window part = series ? Window{0, 0, whole.columns, whole.rows} : partOf(run, whole);
    const GridSpec grid = whole.part(part);
    const PredictOptions options = optionsFor(run, fitted.model.info());
    run.phase(tr("Predicting %1", gridText(grid).toStdString()));
    if (series) {
        return writeSeries(run, fitted, grid, options);
    }
    Range range = noValues;
    const auto predictor =
        during(run, 0, 0.3, [&] { return std::make_unique<CellPredictor>(run, fitted, whole, options); });
    std::map<Map, RasterFile> files;
    for (const Map map : wantedMaps(run)) {
        files.try_emplace(map, run, nameOf(map), grid, lookOf(run, fitted, options, map));
    }
    const Stage writing(run, 0.3, 1);
    const std::vector<Window> windows = windowsOf(grid, options);
    double missing = 0;
    for (std::size_t k = 0; k < windows.size(); ++k) {
        const Stage stage(run, Step{k, windows.size()});
        const Window placed{part.column + windows[k].column, part.row + windows[k].row, windows[k].columns,
                            windows[k].rows};
        Prediction prediction = predictor->predict(placed);
        keepKnown(fitted, 0, placed, options, prediction);
        include(range, prediction.mean);
        // A total is left out beyond its zones on purpose, and those cells count as reached.
        for (std::size_t cell = 0; cell < prediction.mean.size(); ++cell) {
            missing += std::isnan(prediction.mean[cell]) && prediction.coverage[cell] != 1 ? 1 : 0;
        }
        for (auto& [map, file] : files) {
            int band = 0;
            for (const std::vector<double>* values : bandsOf(prediction, map)) {
                file.write(windows[k], *values, band++);
            }
        }
    }
    for (auto& entry : files) {
        entry.second.finish();
    }
    if (!fitted.clips.empty() && !run.given("PART") && predictor->leftOut() >= grid.cellCount()) {
        run.warn(qtr("The maps are empty, because no cell lies in the area to which they are clipped. Check its CRS "
                     "and selection."));
    }
    missing -= predictor->leftOut();
    if (missing > 0) {
        run.warn(qtr("%1 of the %2 cells lie where the model does not reach, and have no data. To map them, fit again "
                     "with an extent that covers them.",
                     missing, grid.cellCount()));
    }
    return range;
}

} // namespace chs
