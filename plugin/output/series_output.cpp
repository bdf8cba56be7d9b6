#include "plugin/output/series_output.h"

#include "plugin/framework/algorithm.h"
#include "plugin/input/cell_shapes.h"
#include "plugin/input/table_times.h"
#include "plugin/input/vector_source.h"
#include "plugin/output/rescaling.h"
#include "plugin/output/temporal.h"

#include <algorithm>
#include <cmath>
#include <map>

namespace chs::plugin {
namespace {

constexpr double missing = std::numeric_limits<double>::quiet_NaN();

// Moves each figure of target k to place(k) among `count`.
void scatter(const Prediction& from, Prediction& to, std::size_t count,
             const std::function<std::size_t(std::size_t)>& place) {
    const auto move = [&](const std::vector<double>& some, std::vector<double>& all) {
        all.resize(some.empty() ? 0 : count, missing);
        for (std::size_t k = 0; k < some.size(); ++k) {
            all[place(k)] = some[k];
        }
    };
    for (const auto figure : {&Prediction::mean, &Prediction::sd, &Prediction::observationSd, &Prediction::probability,
                              &Prediction::total, &Prediction::totalSd, &Prediction::coverage}) {
        move(from.*figure, to.*figure);
    }
    for (const auto levels : {&Prediction::quantiles, &Prediction::observationQuantiles}) {
        (to.*levels).resize((from.*levels).size());
        for (std::size_t k = 0; k < (from.*levels).size(); ++k) {
            move((from.*levels)[k], (to.*levels)[k]);
        }
    }
}

// Entries `first` to `first + count` of each figure.
Prediction sliceOf(Prediction& all, std::size_t first, std::size_t count) {
    Prediction some;
    some.quantiles.resize(all.quantiles.size());
    some.observationQuantiles.resize(all.observationQuantiles.size());
    const auto from = figuresOf(all);
    const auto to = figuresOf(some);
    for (std::size_t k = 0; k < from.size(); ++k) {
        if (!from[k]->empty()) {
            to[k]->assign(from[k]->data() + first, from[k]->data() + first + count);
        }
    }
    return some;
}

// Row k is shapes[which[k]] over periods[periodOf[k]].
struct RowRequest {
    const std::vector<Shape>* shapes;
    std::vector<std::size_t> which;
    std::vector<std::size_t> periodOf;
    std::vector<double> sizes;
};

Prediction meansOfRows(Run& run, const Model& model, const RowRequest& rows, const std::vector<Time>& periods,
                       const PredictOptions& options) {
    std::vector<Time> wanted(rows.which.size());
    std::ranges::transform(rows.periodOf, wanted.begin(), [&](std::size_t p) { return periods[p]; });
    return predictDated(model, *rows.shapes, rows.which, wanted, rows.sizes, options, run);
}

Prediction sumsOfRows(Run& run, const Model& model, const RowRequest& rows, const std::vector<Period>& periods,
                      const PredictOptions& options) {
    std::vector<std::vector<std::size_t>> rowsOf(periods.size());
    for (std::size_t k = 0; k < rows.which.size(); ++k) {
        rowsOf[rows.periodOf[k]].push_back(k);
    }
    const auto means = [&](const std::vector<Time>& times, const std::vector<std::size_t>& owners,
                           const SeriesSink& sink) {
        RowRequest all{rows.shapes, {}, {}, {}};
        for (std::size_t t = 0; t < times.size(); ++t) {
            for (const std::size_t k : rowsOf[owners[t]]) {
                all.which.push_back(rows.which[k]);
                all.periodOf.push_back(t);
                if (!rows.sizes.empty()) {
                    all.sizes.push_back(rows.sizes[k]);
                }
            }
        }
        Prediction found = meansOfRows(run, model, all, times, withLadder(options));
        for (std::size_t t = 0, first = 0; t < times.size(); first += rowsOf[owners[t++]].size()) {
            if (const std::size_t count = rowsOf[owners[t]].size(); count > 0) {
                sink(t, {}, sliceOf(found, first, count));
            }
        }
    };
    Prediction sums;
    predictSums(model.info().family, periods, means, [&](std::size_t p, const Window&, const Prediction& some) {
        scatter(some, sums, rows.which.size(), [&](std::size_t k) { return rowsOf[p][k]; });
    });
    readLadder(sums, options);
    return sums;
}

QgsAttributes attributesOf(const Period& period, bool calendar) {
    QgsAttributes attributes;
    attributes << QString::fromStdString(period.time.name);
    if (calendar) {
        attributes << dateTimeOf(period.span.low) << dateTimeOf(period.span.high);
    }
    return attributes << period.share;
}

// A date stands for the model's own time if that holds it, as 1 March does for March in a monthly series.
std::vector<std::optional<Time>> ownTimes(const Run& run, const Model& model, const RowTimes& rows) {
    if (rows.calendar != hasCalendar(model)) {
        refuse(hasCalendar(model)
                   ? qtr("%1 holds numbers, but the model has dates. Choose a field of dates.", run.label("TIME_FIELD"))
                   : qtr("%1 holds dates, but the model has only numbered steps. Choose a field of those numbers.",
                         run.label("TIME_FIELD")));
    }
    const auto grouping = static_cast<Grouping>(run.choice("PERIOD"));
    const std::vector<Time> periods = periodsOf(run, model);
    std::vector<std::optional<Time>> times;
    for (const std::optional<Stamp>& stamp : rows.stamps) {
        std::optional<Time>& time = times.emplace_back();
        if (!stamp) {
            continue;
        }
        time = rows.calendar ? periodAround(stamp->seconds, stamp->unit)
                             : numberedStep(static_cast<int>(stamp->seconds / secondsInDay));
        const auto later = std::ranges::upper_bound(periods, time->middle(), {}, &Time::start);
        if (later != periods.begin() && std::prev(later)->holds(time->middle()) &&
            std::prev(later)->duration() >= time->duration()) {
            time = *std::prev(later);
        } else if (grouping != Grouping::EachTime && grouping != Grouping::Whole) {
            time = grouped({*time}, grouping).front();
        }
    }
    return times;
}

} // namespace

double predictCells(Run& run, const Fitted& fitted, const GridSpec& cells, const std::vector<Time>& periods,
                    const PredictOptions& options, const SeriesSink& sink) {
    const Projector projector = concerning(
        qtr("The output grid"), [&] { return Projector(cells.crs, fitted.frame, run.context().transformContext()); });
    const Box bounds = concerning(qtr("The output grid"), [&] { return footprintOf(projector, cells).bounds; });
    if (projector.world().empty() && !bounds.intersects(fitted.model.info().reach)) {
        refuse(qtr("The output area does not overlap the model. Check the template or extent, and its CRS."));
    }
    if (const std::optional<Grid> grid = projector.smoothGrid(cells); grid && projector.curl(cells) <= 0.25) {
        predictSeries(fitted.model, *grid, periods, options, run, sink);
        return 0;
    }
    // Few enough polygons for the engine to answer them all at once.
    const int rows = std::max(1, seriesBatch / cells.columns);
    const int columns = std::min(cells.columns, seriesBatch);
    double offEarth = 0;
    for (int row = 0; row < cells.rows; row += rows) {
        const Stage stage(run, 1.0 * row / cells.rows, std::min(1.0, 1.0 * (row + rows) / cells.rows));
        for (int column = 0; column < cells.columns; column += columns) {
            const Window window{column, row, std::min(columns, cells.columns - column),
                                std::min(rows, cells.rows - row)};
            const auto count = static_cast<std::size_t>(window.columns) * static_cast<std::size_t>(window.rows);
            std::vector<Shape> shapes;
            std::vector<std::size_t> places;
            during(run, 0, 0.1, [&] {
                forEachCell(
                    run, projector, cornersOf(cells), window, [](std::size_t) { return true; },
                    [&](std::size_t place, Shape shape) {
                        places.push_back(place);
                        shapes.push_back(std::move(shape));
                    });
            });
            offEarth += static_cast<double>(count - shapes.size());
            if (shapes.empty()) {
                const std::vector<double> none(count, missing);
                for (std::size_t period = 0; period < periods.size(); ++period) {
                    sink(period, window,
                         {none,
                          none,
                          none,
                          none,
                          none,
                          none,
                          none,
                          std::vector(options.quantiles.size(), none),
                          {},
                          {}});
                }
                continue;
            }
            predictSeries(fitted.model, shapes, periods, options, run,
                          [&](std::size_t period, const Window&, const Prediction& some) {
                              Prediction all;
                              scatter(some, all, count, [&](std::size_t k) { return places[k]; });
                              sink(period, window, all);
                          });
        }
    }
    return offEarth;
}

QgsFields DatedRows::fields(const QString& prefix, bool calendar) {
    QgsFields added;
    added.append(QgsField(prefix + "period", compat::textType, QString(), 120));
    if (calendar) {
        added.append(QgsField(prefix + "time_start", dateTimeType));
        added.append(QgsField(prefix + "time_end", dateTimeType));
    }
    added.append(QgsField(prefix + "time_share", compat::realType));
    return added;
}

DatedRows::DatedRows(Run& run, const Model& model, const VectorSource& layer, const QList<int>& timeFields,
                     const PredictOptions& options, std::vector<QgsFeature>& features, Targets& targets) {
    const bool calendar = hasCalendar(model);
    std::vector<std::optional<Time>> own;
    Targets rows;
    std::vector<std::size_t> sources;
    if (!timeFields.isEmpty()) {
        own = ownTimes(run, model, RowTimes::of(features, layer.fields(), timeFields, DateOrder::Automatic));
        for (std::size_t k = 0; k < targets.positions.size(); ++k) {
            if (own[targets.positions[k]]) {
                rows.positions.push_back(targets.positions[k]);
                sources.push_back(k);
            }
        }
        if (const auto undated = std::ranges::count_if(own, [](const auto& time) { return !time; }); undated > 0) {
            run.warn(qtr("%1 feature(s) have no time, and get NULL.", undated));
        }
    } else {
        const std::vector<Time> periods = periodsOf(run, model);
        std::vector<QgsFeature> repeated;
        for (const Time& period : periods) {
            for (std::size_t k = 0; k < targets.positions.size(); ++k) {
                rows.positions.push_back(repeated.size() + targets.positions[k]);
                sources.push_back(k);
            }
            repeated.insert(repeated.end(), features.begin(), features.end());
            own.resize(repeated.size(), period);
        }
        features = std::move(repeated);
        // A GeoPackage takes this field for its key, which must differ from row to row.
        if (const int key = layer.fields().lookupField(QStringLiteral("fid")); key >= 0 && periods.size() > 1) {
            for (std::size_t i = 0; i < features.size(); ++i) {
                features[i].setAttribute(key, static_cast<qlonglong>(i) + 1);
            }
        }
    }
    std::vector<Time> distinct;
    std::map<std::pair<double, double>, std::size_t> numbers;
    const auto numberOf = [&](const Time& time) {
        const auto [entry, fresh] = numbers.try_emplace({time.start, time.end}, distinct.size());
        if (fresh) {
            distinct.push_back(time);
        }
        return entry->second;
    };
    std::vector<std::size_t> periodOf(own.size());
    std::ranges::transform(own, periodOf.begin(), [&](const auto& time) { return time ? numberOf(*time) : 0; });
    const std::vector<Period> periods = heldPeriods(model, distinct);
    warnOfBroken(run, periods);
    RowRequest request{&targets.shapes, sources, {}, {}};
    for (std::size_t k = 0; k < sources.size(); ++k) {
        request.periodOf.push_back(periodOf[rows.positions[k]]);
        if (!targets.sizes.empty()) {
            request.sizes.push_back(targets.sizes[sources[k]]);
        }
    }
    prediction = run.flag("PERIOD_SUM") ? sumsOfRows(run, model, request, periods, options)
                                        : meansOfRows(run, model, request, distinct, options);
    const auto lost = std::ranges::count_if(prediction.mean, [](double mean) { return std::isnan(mean); });
    if (lost > 0 && !timeFields.isEmpty()) {
        run.say(qtr("The model runs from %1 to %2. Only a series of stations can be predicted at times that it lacks.",
                    timesOf(model).front().name, timesOf(model).back().name));
    }
    for (std::size_t i = 0; i < own.size(); ++i) {
        times.push_back(own[i] ? attributesOf(periods[periodOf[i]], calendar)
                               : QgsAttributes(fields({}, calendar).count()));
    }
    targets = std::move(rows);
}

} // namespace chs::plugin
