#include "plugin/output/map_writer.h"

#include "plugin/framework/run.h"
#include "plugin/framework/strings.h"
#include "plugin/input/output_grid.h"
#include "plugin/input/settings.h"
#include "plugin/output/cell_predictor.h"
#include "plugin/output/clipping.h"
#include "plugin/output/known_cells.h"
#include "plugin/output/outputs.h"
#include "plugin/output/part.h"
#include "plugin/output/rescaling.h"
#include "plugin/output/series_output.h"

#include <algorithm>
#include <cmath>

namespace chs::plugin {
namespace {

constexpr int tile = 256;
constexpr int previewSide = 320;
constexpr Range noValues{std::numeric_limits<double>::infinity(), -std::numeric_limits<double>::infinity()};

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
    if (!outputs.wanted(nameOf(Map::Probability)) || givesPresence(info.family, options.component)) {
        options.threshold.reset();
    }
    if (outputs.wanted(nameOf(Map::Quantiles))) {
        options.quantiles = quantilesOf(run);
    }
    options.draws = outputs.wanted(nameOf(Map::Draws)) ? run.integer("DRAWS") : 0;
    options.uncertainty = wantedMaps(run) != std::vector{Map::Mean};
    return options;
}

PredictOptions forEngine(const Run& run, const PredictOptions& options) {
    return run.flag("CELL_TOTALS") || run.flag("PERIOD_SUM") ? withLadder(options) : options;
}

// From what forEngine() asked for to what the rasters hold.
void complete(const Run& run, const PredictOptions& options, Prediction& prediction) {
    if (run.flag("CELL_TOTALS")) {
        turnIntoTotals(prediction);
    }
    readLadder(prediction, options);
}

void include(Range& range, const std::vector<double>& values, double divisor = 1) {
    for (const double value : values) {
        range = {std::fmin(value / divisor, range.low), std::fmax(value / divisor, range.high)};
    }
}

// Takes every so many cells of the window, with north at the top.
void addToPreview(MapPreview& preview, const GridSpec& grid, const Window& window, const Prediction& prediction) {
    const int step = (std::max(grid.columns, grid.rows) + previewSide - 1) / previewSide;
    preview.columns = (grid.columns + step - 1) / step;
    preview.rows = (grid.rows + step - 1) / step;
    const auto take = [&](const std::vector<double>& from, std::vector<double>& to) {
        to.resize(from.empty() ? 0 : static_cast<std::size_t>(preview.columns) * preview.rows, std::nan(""));
        for (int j = (window.row + step - 1) / step; !from.empty() && j * step < window.row + window.rows; ++j) {
            const std::size_t row = grid.transform[5] > 0 ? preview.rows - 1 - j : j;
            const std::size_t first = static_cast<std::size_t>(j * step - window.row) * window.columns;
            for (int i = (window.column + step - 1) / step; i * step < window.column + window.columns; ++i) {
                to[row * preview.columns + (grid.transform[1] < 0 ? preview.columns - 1 - i : i)] =
                    from[first + (i * step - window.column)];
            }
        }
    };
    take(prediction.mean, preview.mean);
    take(prediction.sd, preview.sd);
    take(prediction.probability, preview.probability);
}

// `first` is the position of the first period among all that were asked for.
MapLayers layersOf(const Run& run, const Fitted& fitted, const std::vector<Period>& periods, std::size_t first) {
    MapLayers layers;
    const bool ownBands = !hasCalendar(fitted.model) && fitted.bands.size() == timesOf(fitted.model).size() &&
                          static_cast<Grouping>(run.choice("PERIOD")) == Grouping::EachTime;
    layers.image = ownBands && periods.size() == fitted.bands.size();
    for (const Period& period : periods) {
        BandLook band = fitted.bands.empty() ? BandLook() : fitted.bands[ownBands ? first + layers.each.size() : 0];
        band.name = QString::fromStdString(period.time.name);
        layers.each.push_back(band);
        layers.times.push_back(period.time);
    }
    return layers;
}

} // namespace

MapWriter::MapWriter(Run& run, GridSpec grid, std::vector<BandLook> fields)
    : mRun(run), mGrid(std::move(grid)), mFields(std::move(fields)) {}

WrittenMap MapWriter::write(const Fitted& fitted) {
    const PredictOptions options = optionsFor(mRun, fitted.model.info());
    WrittenMap written = timesOf(fitted.model).empty() ? writeOne(fitted, options) : writeSeries(fitted, options);
    if (mFiles && ++mWritten >= mFields.size()) {
        mFiles->finish();
    }
    return written;
}

WrittenMap MapWriter::writeSeries(const Fitted& fitted, const PredictOptions& options) {
    mRun.phase(tr("Predicting %1", gridText(mGrid).toStdString()));
    const std::vector<Time> all = periodsOf(mRun, fitted.model);
    const std::vector<Time> times = partOf(mRun, all);
    if (times.empty()) {
        mRun.warn(qtr("The series has only %1 period(s), so later parts are empty, and write nothing.", all.size()));
        std::ranges::for_each(wantedMaps(mRun), [&](Map map) { mRun.outputs().withdraw(nameOf(map)); });
        return {noValues};
    }
    const auto first =
        static_cast<std::size_t>(std::ranges::find(all, times.front().start, &Time::start) - all.begin());
    const std::vector<Period> periods = heldPeriods(fitted.model, times);
    MapLayers layers = layersOf(mRun, fitted, periods, first);
    // A netCDF file has no names for its times, and keeps this in its history.
    if (const QString warning = warnOfBroken(mRun, periods); !warning.isEmpty()) {
        layers.notes << warning;
    }
    MapFiles& files = mFiles.emplace(mRun, fitted, mGrid, options, layers);

    const bool sums = mRun.flag("PERIOD_SUM");
    Range range = noValues;
    double missing = 0;
    std::map<std::array<int, 4>, std::vector<bool>> kept;
    const SeriesSink store = [&](std::size_t period, const Window& window, Prediction prediction) {
        if (!fitted.clips.empty()) {
            std::vector<bool>& own = kept[{window.column, window.row, window.columns, window.rows}];
            own = own.empty() ? cellsKept(mRun, fitted.clips, fitted.frame, mGrid.part(window)) : own;
            missing -= blank(prediction, own);
        }
        missing += static_cast<double>(std::ranges::count_if(prediction.mean, [](double v) { return std::isnan(v); }));
        keepKnown(fitted, first + period, window, options, prediction);
        include(range, prediction.mean, sums ? periods[period].values : 1);
        complete(mRun, options, prediction);
        files.write(period, window, prediction);
    };
    double offEarth = 0;
    const MeansOver means = [&](const std::vector<Time>& wanted, const std::vector<std::size_t>&,
                                const SeriesSink& sink) {
        offEarth = predictCells(mRun, fitted, mGrid, wanted, forEngine(mRun, options), sink);
    };
    sums ? predictSums(fitted.model.info().family, periods, means, store) : means(times, {}, store);
    if (const auto count = static_cast<double>(periods.size()); missing > offEarth * count) {
        mRun.warn(qtr("%1 of the %2 cells of all bands lie where the model does not reach, and have no data. To map "
                      "them, fit again with an extent that covers them.",
                      missing - offEarth * count, mGrid.cellCount() * count));
    }
    return {range};
}

WrittenMap MapWriter::writeOne(const Fitted& fitted, const PredictOptions& options) {
    // The predictor sees the whole grid, so that a part holds the very numbers of a single run.
    const Window part = partOf(mRun, mGrid);
    const GridSpec grid = mGrid.part(part);
    mRun.phase(tr("Predicting %1", gridText(grid).toStdString()));
    const auto predictor = during(
        mRun, 0, 0.3, [&] { return std::make_unique<CellPredictor>(mRun, fitted, mGrid, forEngine(mRun, options)); });
    if (!mFiles) {
        const BandLook own = fitted.bands.empty() ? BandLook() : fitted.bands.front();
        mFiles.emplace(mRun, fitted, grid, options, MapLayers{mFields.empty() ? std::vector{own} : mFields});
    }
    const Stage writing(mRun, 0.3, 1);
    const std::vector<Window> windows = windowsOf(grid, forEngine(mRun, options));
    WrittenMap written{noValues};
    written.preview.threshold = options.threshold;
    written.preview.totals = mRun.flag("CELL_TOTALS");
    double missing = 0;
    for (std::size_t k = 0; k < windows.size(); ++k) {
        const Stage stage(mRun, Step{k, windows.size()});
        const Window placed{part.column + windows[k].column, part.row + windows[k].row, windows[k].columns,
                            windows[k].rows};
        Prediction prediction = predictor->predict(placed);
        keepKnown(fitted, 0, placed, options, prediction);
        include(written.range, prediction.mean);
        // A total is left out beyond its zones on purpose, and those cells count as reached.
        for (std::size_t cell = 0; cell < prediction.mean.size(); ++cell) {
            missing += std::isnan(prediction.mean[cell]) && prediction.coverage[cell] != 1 ? 1 : 0;
        }
        complete(mRun, options, prediction);
        addToPreview(written.preview, grid, windows[k], prediction);
        mFiles->write(mWritten, windows[k], prediction);
    }
    if (!fitted.clips.empty() && !mRun.given("PART") && predictor->leftOut() >= grid.cellCount()) {
        mRun.warn(qtr("The maps are empty, because no cell lies in the area to which they are clipped. Check its CRS "
                      "and selection."));
    }
    missing -= predictor->leftOut();
    if (missing > 0) {
        mRun.warn(qtr("%1 of the %2 cells lie where the model does not reach, and have no data. To map them, fit "
                      "again with an extent that covers them.",
                      missing, grid.cellCount()));
    }
    return written;
}

} // namespace chs::plugin
