#include "plugin/output/known_cells.h"

#include "core/api/markers.h"
#include "plugin/framework/algorithm.h"
#include "plugin/framework/packing.h"

#include <algorithm>
#include <cmath>
#include <sstream>

namespace chs::plugin {
namespace {

constexpr const char* knownKey = "known_cells";

// QGIS works a raster's cell size out from its extent, which may change the last digits.
bool sameCells(const GridSpec& a, const GridSpec& b) {
    const auto meet = [&](int column, int row) {
        const Point place = a.native().locate(b.native().at(column, row));
        return std::hypot(place.x - column, place.y - row) < 1e-3;
    };
    return a.crs == b.crs && a.columns == b.columns && a.rows == b.rows && meet(0, 0) && meet(a.columns, 0) &&
           meet(0, a.rows);
}

void requireOwnCells(const Run& run, bool own) {
    if (!own || run.choice("PERIOD") != static_cast<int>(Grouping::EachTime)) {
        refuse(qtr("%1 needs maps of the first response's own cells and times, and those cells must hold means. Make "
                   "that raster the template and leave %2 at each time, or untick it.",
                   run.label("KEEP_KNOWN"), run.label("PERIOD")));
    }
}

} // namespace

void addKeepKnown(Algorithm& algorithm) {
    algorithm.add<QgsProcessingParameterBoolean>(
        Level::Advanced,
        qtr("For filling gaps: each cell of the first response that has a value comes back with exactly that value, "
            "and an SD of zero. The outputs must have that raster's cells."),
        "KEEP_KNOWN", qtr("Keep the known cells as they are"), false, true);
}

LayerStore knownCells(Run& run, const FitRequest& request) {
    if (!run.flag("KEEP_KNOWN")) {
        return {};
    }
    const Response& response = request.problem.responses.front();
    const SourceRecord& record = request.responses.front();
    const Dating& dating = request.datings.responses.front();
    requireOwnCells(
        run, record.cells && sameCells(*record.cells, request.grid) &&
                 (response.family == Family::Continuous || response.family == Family::Positive || response.classes) &&
                 response.aggregation == Aggregation::Mean && (dating.times.empty() || dating.stacked));
    const std::vector<int> steps = dating.times.empty() ? std::vector{0} : dating.steps;
    const auto cells = static_cast<std::size_t>(request.grid.cellCount());
    const std::size_t supports = supportCount(response);
    LayerStore known;
    for (int time = 0; time == 0 || time < std::ssize(dating.times); ++time) {
        run.checkCancelled();
        LongArray<double> layer(cells, std::nan(""));
        // Bands that are pooled into one period have no one value.
        if (std::ranges::count(steps, time) == 1) {
            const std::size_t first = supports * (std::ranges::find(steps, time) - steps.begin());
            const std::vector<double> spooled =
                dating.spool ? dating.spool->read(first, supports) : std::vector<double>();
            const std::span<const double> given =
                dating.spool ? std::span(spooled) : valuesOf(response).subspan(first, supports);
            LongArray<double> values(given.begin(), given.end());
            blankMarkers(values);
            for (std::size_t i = 0; i < values.size(); ++i) {
                if (!std::isnan(values[i])) {
                    layer[record.cellOf(i)] = values[i];
                }
            }
        }
        known.append(std::move(layer));
    }
    return known;
}

LayerStore knownCells(Run& run, const Fitted& fitted, const GridSpec& grid) {
    if (!run.flag("KEEP_KNOWN")) {
        return {};
    }
    const auto saved = fitted.model.metadata.find(knownKey);
    LayerStore known;
    std::istringstream lines(saved == fitted.model.metadata.end() ? std::string() : saved->second);
    for (std::string line; std::getline(lines, line);) {
        known.append(unpackedNumbers(line));
    }
    const std::size_t times = std::max<std::size_t>(timesOf(fitted.model).size(), 1);
    if (known.size() != times * static_cast<std::size_t>(fitted.grid.cellCount())) {
        refuseUnsaved(run, "KEEP_KNOWN");
    }
    requireOwnCells(run, sameCells(fitted.grid, grid));
    return static_cast<Component>(run.choice("COMPONENT")) == Component::Whole ? known : LayerStore();
}

void saveKnownCells(Fitted& fitted) {
    for (std::size_t first = 0; first < fitted.known.size(); first += Spool::partSize) {
        fitted.model.metadata[knownKey] +=
            packedNumbers(fitted.known.read(first, std::min(Spool::partSize, fitted.known.size() - first)));
    }
}

void keepKnown(const Fitted& fitted, std::size_t time, const Window& window, const PredictOptions& options,
               Prediction& prediction) {
    std::size_t cell = 0;
    const auto set = [&cell](std::vector<double>& figure, double value) {
        if (!figure.empty()) {
            figure[cell] = value;
        }
    };
    for (int row = window.row; fitted.known.size() > 0 && row < window.row + window.rows; ++row) {
        const std::size_t start = (time * fitted.grid.rows + row) * fitted.grid.columns;
        const std::vector<double> values = fitted.known.read(start + window.column, window.columns);
        for (int column = 0; column < window.columns; ++column, ++cell) {
            const double value = values[column];
            // A clipped cell stays empty.
            if (std::isnan(value) || std::isnan(prediction.mean[cell])) {
                continue;
            }
            set(prediction.mean, value);
            set(prediction.sd, 0);
            set(prediction.probability, value > options.threshold.value_or(0) ? 1 : 0);
            for (std::size_t k = 0; k < prediction.classShares.size(); ++k) {
                set(prediction.classShares[k], value == fitted.model.info().classCodes[k] ? 1 : 0);
            }
            for (auto* bands : {&prediction.quantiles, &prediction.draws}) {
                std::ranges::for_each(*bands, [&](std::vector<double>& band) { set(band, value); });
            }
        }
    }
}

} // namespace chs::plugin
