#include "plugin/output/periods.h"

#include "plugin/framework/algorithm.h"
#include "plugin/output/rescaling.h"

#include <algorithm>
#include <cmath>
#include <map>

namespace chs::plugin {
namespace {

constexpr double missing = std::numeric_limits<double>::quiet_NaN();
constexpr double secondsInMonth = 365.25 / 12 * secondsInDay;

// How long a typical time lasts. An instant stands for the wait until the next.
double stepOf(const std::vector<Time>& times) {
    std::vector<double> lengths;
    for (std::size_t k = 0; k < times.size(); ++k) {
        if (times[k].duration() > 0 || k > 0) {
            lengths.push_back(times[k].duration() > 0 ? times[k].duration() : times[k].start - times[k - 1].start);
        }
    }
    std::ranges::sort(lengths);
    return lengths.empty() ? 1 : lengths[(lengths.size() - 1) / 2];
}

QString heldText(double held, double whole, double step, bool calendar) {
    if (!calendar) {
        return qtr("%1 of %2 steps", held / secondsInDay, whole / secondsInDay);
    }
    if (step >= 28 * secondsInDay) {
        return qtr("%1 of %2 months", std::round(held / secondsInMonth), std::round(whole / secondsInMonth));
    }
    return step >= secondsInDay || whole > 2 * secondsInDay
               ? qtr("%1 of %2 days", held / secondsInDay, whole / secondsInDay)
               : qtr("%1 of %2 hours", held / 3600, whole / 3600);
}

// A day or less belongs wholly to the period of its middle, as a gauge's day from 09:00 does. A longer time, such as an
// 8-day composite, is shared between the periods that it straddles.
double shareIn(const Time& period, const Time& time) {
    if (time.duration() <= secondsInDay) {
        return period.holds(time.middle()) ? 1 : 0;
    }
    return (std::min(time.end, period.end) - std::max(time.start, period.start)) / time.duration();
}

Period heldPeriod(const Model& model, double step, const Time& time) {
    const std::vector<Time>& times = timesOf(model);
    Period period{time, 1, {time.start, time.end}, 0};
    double held = 0;
    for (auto own = std::ranges::lower_bound(times, time.start, {}, &Time::end);
         own != times.end() && own->start <= time.end; ++own) {
        if (const double share = shareIn(time, *own); share > 0) {
            period.parts.push_back({*own, share});
            period.values += share;
            held += share * (own->duration() > 0 ? own->duration() : step);
        }
    }
    if (period.parts.empty() && time.duration() <= 1.5 * step) {
        // Stations are predicted at a time that they lack.
        period.share = 0;
        period.values = 1;
        return period;
    }
    // A month holds four weekly instants or five, and is whole with either.
    const double slack = times.front().duration() > 0 ? std::min(step, secondsInDay) / 2 : 0.999 * step;
    if (time.duration() - held < slack) {
        return period;
    }
    period.share = held / time.duration();
    period.time.name =
        qtr("%1 (%2)", time.name, heldText(held, time.duration(), step, hasCalendar(model))).toStdString();
    if (period.parts.empty()) {
        period.values = missing;
    } else {
        period.span = {std::max(time.start, period.parts.front().time.start),
                       std::min(time.end, period.parts.back().time.end)};
    }
    return period;
}

// The engine's mean weighs each time by its length, so it is a multiple of the sum only if all are alike.
bool isEven(const Period& period) {
    return std::ranges::all_of(period.parts, [&](const Period::Part& part) {
        return part.share == 1 && part.time.duration() == period.parts.front().time.duration();
    });
}

// `exact` is empty, or has each target's sum from its single times. The uncertainty is that of the period's mean.
void turnIntoSum(Prediction& prediction, Family family, double values, const std::vector<double>& exact) {
    for (std::size_t i = 0; i < prediction.mean.size(); ++i) {
        const double mean = prediction.mean[i];
        const double ratio = exact.empty() || mean == 0 ? values : exact[i] / mean;
        // A shift could take the interval of an amount below zero.
        const bool shifts = !exact.empty() && (family == Family::Continuous || mean == 0);
        rescale(prediction, i, shifts ? values : ratio, shifts ? exact[i] - values * mean : 0);
        prediction.total[i] *= ratio;
        if (!prediction.totalSd.empty()) {
            prediction.totalSd[i] *= shifts ? values : ratio;
        }
    }
    // The scatter of counting does not grow in step with the sum.
    if ((family == Family::Counts || family == Family::Trials) && values != 1) {
        std::ranges::fill(prediction.observationSd, missing);
        std::ranges::for_each(prediction.observationQuantiles, [](auto& band) { std::ranges::fill(band, missing); });
    }
}

} // namespace

void addPeriod(Algorithm& algorithm, Level level) {
    algorithm.add<QgsProcessingParameterEnum>(
        level,
        qtr("For a series: gives the mean or the sum over each of these periods. A period that the series holds only "
            "in part says so in its name."),
        "PERIOD", qtr("Periods of a series"),
        QStringList{qtr("Each time"), qtr("Days"), qtr("Months"), qtr("Seasons (December to February, and so on)"),
                    qtr("Years"), qtr("The whole series")},
        false, 0, true);
    algorithm.add<QgsProcessingParameterBoolean>(
        level,
        qtr("Tick this for totals such as a month's rain from daily values. The SD, the intervals and the threshold "
            "are then those of the sum."),
        "PERIOD_SUM", qtr("Add up over each period"), false, true);
}

std::vector<Time> periodsOf(const Run& run, const std::vector<Time>& times, bool calendar, Family family) {
    const auto grouping = static_cast<Grouping>(run.choice("PERIOD"));
    if (grouping != Grouping::EachTime && (times.empty() || (!calendar && grouping != Grouping::Whole))) {
        refuse(qtr("%1 needs a series with dates. Leave it at each time, or choose the field with the dates (the "
                   "option time).",
                   run.label("PERIOD")));
    }
    if (run.flag("PERIOD_SUM") && (times.empty() || family == Family::Presence)) {
        refuse(qtr("%1 needs a series of amounts or counts. Choose the field with the dates, or untick it.",
                   run.label("PERIOD_SUM")));
    }
    std::vector<Time> periods = grouped(times, grouping);
    if (!times.empty() && times.front().duration() > 1.5 * periods.front().duration()) {
        refuse(qtr("%1 is shorter than the periods of the first response. Choose longer ones, or put a response with "
                   "short periods first.",
                   run.label("PERIOD")));
    }
    return periods;
}

std::vector<Time> periodsOf(const Run& run, const Model& model) {
    return periodsOf(run, timesOf(model), hasCalendar(model), model.info().family);
}

std::vector<Period> heldPeriods(const Model& model, const std::vector<Time>& periods) {
    const double step = stepOf(timesOf(model));
    std::vector<Period> held(periods.size());
    std::ranges::transform(periods, held.begin(), [&](const Time& time) { return heldPeriod(model, step, time); });
    return held;
}

QString warnOfBroken(Run& run, const std::vector<Period>& periods) {
    QStringList names;
    for (const Period& period : periods) {
        if (period.share < 1 && !period.parts.empty()) {
            names.append(QString::fromStdString(period.time.name));
        }
    }
    if (names.isEmpty()) {
        return {};
    }
    QString warning = qtr("These periods are incomplete, and their %1 cover only the times that the series holds: %2.",
                          run.flag("PERIOD_SUM") ? qtr("sums") : qtr("means"), listed(names));
    run.warn(warning);
    return warning;
}

void predictSums(Family family, const std::vector<Period>& periods, const MeansOver& predict, const SeriesSink& sink) {
    std::vector<Time> times;
    std::vector<std::size_t> owners;
    // For each of those: its share in the sum, or 0 for a period itself.
    std::vector<double> shares;
    std::vector<std::size_t> awaited;
    for (std::size_t p = 0; p < periods.size(); ++p) {
        times.push_back(periods[p].time);
        shares.push_back(0);
        for (const Period::Part& part : isEven(periods[p]) ? std::vector<Period::Part>() : periods[p].parts) {
            times.push_back(part.time);
            shares.push_back(part.share);
        }
        awaited.push_back(times.size() - owners.size());
        owners.resize(times.size(), p);
    }
    struct Gathered {
        Prediction mean;
        std::vector<double> sum;
        std::size_t count = 0;
    };
    std::map<std::tuple<std::size_t, int, int>, Gathered> open;
    predict(times, owners, [&](std::size_t k, const Window& window, const Prediction& prediction) {
        const std::size_t p = owners[k];
        const auto entry = open.try_emplace({p, window.column, window.row}).first;
        Gathered& gathered = entry->second;
        if (shares[k] == 0) {
            gathered.mean = prediction;
        } else {
            gathered.sum.resize(prediction.mean.size());
            std::ranges::transform(gathered.sum, prediction.mean, gathered.sum.begin(),
                                   [share = shares[k]](double sum, double value) { return sum + share * value; });
        }
        if (++gathered.count == awaited[p]) {
            turnIntoSum(gathered.mean, family, periods[p].values, gathered.sum);
            sink(p, window, gathered.mean);
            open.erase(entry);
        }
    });
}

} // namespace chs::plugin
