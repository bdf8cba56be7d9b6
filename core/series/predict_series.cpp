#include "core/api/errors.h"
#include "core/model/model_data.h"
#include "core/series/anchors.h"
#include "core/series/network/network_estimator.h"
#include "core/series/places.h"
#include "core/series/stack/stack.h"

#include <algorithm>

namespace chs {
namespace {

using series::Estimate;

class Session {
public:
    Session(const Model& model, const PredictOptions& options, Observer& observer)
        : workers(options.threads, observer) {
        if (!model.data().series) {
            throw InputError(tr("The model has no times. Fit one with the option time, or with all bands."));
        }
        if (options.component != Component::Whole || options.source != 0 || options.draws > 0) {
            throw InputError(tr("A series gives only the whole field, as the first response measures it, and no draws. "
                                "Change that setting, or fit one date."));
        }
        if (std::ranges::any_of(options.quantiles, [](double p) { return !(p > 0 && p < 1); })) {
            throw InputError(tr("A quantile must lie between 0 and 1, such as 0.95."));
        }
        const SeriesData& data = *model.data().series;
        scale = series::Scale::of(data);
        const bool tied = std::ranges::count(data.uses, series::Use::Anchor) > 0;
        PredictOptions wanted = options;
        wanted.uncertainty = options.uncertainty || tied;
        estimator = data.network ? series::makeNetworkEstimator(data, wanted, workers)
                                 : series::makeStackEstimator(data, wanted, workers);
        if (tied) {
            estimator = series::anchored(std::move(estimator), data, wanted, workers);
        }
    }

    // Shapes go in batches, to bound the memory.
    void forShapes(const std::vector<Shape>& shapes, const std::function<std::vector<Time>(Index, Index)>& periodsOf,
                   const std::function<void(Index, std::size_t, Estimate)>& sink) const {
        const Index batch = Index{seriesBatch} * (estimator->windowSide() / 256) * (estimator->windowSide() / 256);
        const Index count = countOf(shapes);
        for (Index first = 0; first < count; first += batch) {
            const Index end = std::min(first + batch, count);
            const std::vector<Shape> some(shapes.begin() + first, shapes.begin() + end);
            estimator->estimate(
                Supports(some), periodsOf(first, end),
                Progress(workers.observer(), 1.0 * first / count, 1.0 * end / count),
                [&](std::size_t period, Estimate estimate) { sink(first, period, std::move(estimate)); });
        }
    }

    Workers workers;
    series::Scale scale;
    std::unique_ptr<series::Estimator> estimator;
};

} // namespace

const std::vector<Time>& timesOf(const Model& model) {
    static const std::vector<Time> none;
    return model.data().series ? model.data().series->times() : none;
}

bool hasCalendar(const Model& model) {
    return model.data().series && model.data().series->calendar;
}

void predictSeries(const Model& model, const Grid& grid, const std::vector<Time>& periods,
                   const PredictOptions& options, Observer& observer, const SeriesSink& sink) {
    Session session(model, options, observer);
    const int side = session.estimator->windowSide();
    const auto cells = static_cast<double>(grid.cellCount());
    double done = 0;
    for (int row = 0; row < grid.rows(); row += side) {
        for (int column = 0; column < grid.columns(); column += side) {
            const Window window{column, row, std::min(side, grid.columns() - column),
                                std::min(side, grid.rows() - row)};
            const double from = std::exchange(done, done + 1.0 * window.columns * window.rows);
            session.estimator->estimate(Supports(grid, window), periods, Progress(observer, from / cells, done / cells),
                                        [&](std::size_t period, const Estimate& estimate) {
                                            sink(period, window,
                                                 figuresOf(estimate, session.scale, options, false, session.workers));
                                        });
        }
    }
}

void predictSeries(const Model& model, const std::vector<Shape>& shapes, const std::vector<Time>& periods,
                   const PredictOptions& options, Observer& observer, const SeriesSink& sink) {
    Session session(model, options, observer);
    session.forShapes(
        shapes, [&](Index, Index) { return periods; },
        [&](Index first, std::size_t period, const Estimate& estimate) {
            sink(period, {static_cast<int>(first), 0, countOf(estimate.mean), 1},
                 figuresOf(estimate, session.scale, options, true, session.workers));
        });
}

Prediction predictDated(const Model& model, const std::vector<Shape>& shapes, const std::vector<std::size_t>& which,
                        const std::vector<Time>& periods, const std::vector<double>& sizes,
                        const PredictOptions& options, Observer& observer) {
    if (periods.size() != which.size() || (!sizes.empty() && sizes.size() != which.size())) {
        throw InputError(tr("There are %1 times and %2 exposures for %3 features. Give one for each.", periods.size(),
                            sizes.size(), which.size()));
    }
    Session session(model, options, observer);
    std::vector<Shape> distinct;
    const std::vector<int> own = series::numberShapes(shapes, distinct);
    std::vector<int> numbers(which.size());
    std::ranges::transform(which, numbers.begin(), [&](std::size_t k) { return own.at(k); });
    Estimate all = Estimate::unknown(countOf(which));
    // For each period of the batch under way, the features that want it.
    std::vector<std::vector<Index>> askers;
    const auto periodsOf = [&](Index first, Index end) {
        std::map<std::pair<double, double>, std::size_t> places;
        std::vector<Time> wanted;
        askers.clear();
        for (Index i = 0; i < countOf(which); ++i) {
            if (numbers[i] >= first && numbers[i] < end) {
                const auto [entry, fresh] = places.try_emplace({periods[i].start, periods[i].end}, wanted.size());
                if (fresh) {
                    wanted.push_back(periods[i]);
                    askers.emplace_back();
                }
                askers[entry->second].push_back(i);
            }
        }
        return wanted;
    };
    session.forShapes(distinct, periodsOf, [&](Index first, std::size_t period, const Estimate& estimate) {
        for (const Index i : askers[period]) {
            for (const auto figure : Estimate::figures) {
                (all.*figure)[i] = (estimate.*figure)[numbers[i] - first];
            }
        }
    });
    for (Index i = 0; i < countOf(sizes); ++i) {
        all.sizes[i] = sizes[i] >= 0 ? sizes[i] : missing;
    }
    return figuresOf(all, session.scale, options, true, session.workers);
}

} // namespace chs
