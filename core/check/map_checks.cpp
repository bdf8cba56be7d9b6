#include "core/check/map_checks.h"

#include "core/api/predict.h"
#include "core/choose/rules.h"
#include "core/data/nearest.h"
#include "core/data/sample_rows.h"
#include "core/data/windows.h"

#include <algorithm>

namespace chs {
namespace {

constexpr Index fewestCompared = 20;

class Checker {
public:
    Checker(const Model& model, const Dataset& dataset, int threads, Log& log)
        : mModel(model), mDataset(dataset), mReference(dataset.responses.front()), mFamily(familyOf(mReference.family)),
          mLog(log), mObserver(log.observer()) {
        mOptions.uncertainty = false;
        mOptions.threads = threads;
    }

    void checkRange();
    void checkAverages(int response);
    void checkLeftOut(const std::vector<double>& leftOut);
    std::vector<Check> take() { return std::move(mChecks); }

private:
    void add(Check check) {
        if (check.outcome != Check::Outcome::Passed) {
            mLog.warn(check.text);
        }
        mChecks.push_back(std::move(check));
    }
    [[nodiscard]] Summary rangeOfMap();
    [[nodiscard]] std::vector<std::size_t> neighboursOf(Index row);

    const Model& mModel;
    const Dataset& mDataset;
    const Observed& mReference;
    const FamilyModel& mFamily;
    Log& mLog;
    OnlyCancel mObserver;
    PredictOptions mOptions;
    std::optional<NearestPoints> mNearest;
    std::vector<Check> mChecks;
};

Summary Checker::rangeOfMap() {
    const Spec& spec = mModel.data().spec;
    const Grid grid = mModel.data().hasSplines()
                          ? integrationGrid(spec.basis(), spec.subdivisions)
                          : gridOver(mModel.info().domain, mReference.footprint.resolution / 3, 2e4);
    const Window window =
        windowOver(grid, mDataset.outputExtent.empty() ? mReference.footprint.bounds : mDataset.outputExtent);
    const std::vector<double> mean = GridPredictor(mModel, grid, mOptions, mObserver).predict(window).mean;
    return Summary(Vector::Map(mean.data(), countOf(mean)));
}

void Checker::checkRange() {
    // Where people or buildings are, a total is far denser than over any whole zone.
    const bool shared =
        !mModel.data().hasSplines() && (mFamily.counted() || mReference.aggregation == Aggregation::Total);
    if (mFamily.binary() || mFamily.link() == Link::Probit || shared) {
        return;
    }
    const auto rangeOf = [](const Observed& source) {
        return Summary(Vector::NullaryExpr(
            source.y.size(), [&](Index i) { return std::isnan(source.y[i]) ? missing : naturalValue(source, i); }));
    };
    const Summary data = rangeOf(mReference);
    const Summary map = rangeOfMap();
    if (data.constant() || map.count == 0) {
        return;
    }
    const std::string& name = mReference.layer.name;
    if (mFamily.linear() && mReference.neverNegative && map.low < -1e-3 * data.sd) {
        mLog.warn(tr("%1 is never negative, but the map falls to about %2. Nothing was clipped. If the quantity cannot "
                     "be negative, set the kind of data to Positive (family=positive).",
                     name, map.low));
    }
    // In widths of the data's range. Means over areas hide extremes that a finer map should show. Both are judged.
    const double allowed = mReference.footprint.areal ? 3 : 1;
    const auto beyondRange = [&](const Summary& of) {
        return std::max(map.high - of.high, of.low - map.low) / (of.high - of.low);
    };
    const double beyond = beyondRange(data);
    const std::string fact =
        tr("The map runs from %1 to %2, and %3 from %4 to %5.", map.low, map.high, name, data.low, data.high);
    if (beyond <= allowed) {
        add({Check::Outcome::Passed, fact});
        return;
    }
    // A joint source may show a storm that fell between the gauges.
    for (const Observed& source : mDataset.responses) {
        if (source.footprint.count > 0 && source.family == mReference.family && beyondRange(rangeOf(source)) <= 1) {
            add({Check::Outcome::Passed, tr("%1 %2 bears its extremes out.", fact, source.layer.name)});
            return;
        }
    }
    // Neighbours that differ a thousandfold ask for so wide a lognormal that its mean is beyond them all.
    const bool logarithm = mFamily.measured() && mFamily.link() == Link::Log;
    add({beyond <= 3 * allowed ? Check::Outcome::Doubtful : Check::Outcome::Failed,
         tr("%1 So far beyond the data, its extremes come from the model alone. %2", fact,
            logarithm && mDataset.predictors.empty()
                ? tr("Take the values as continuous (family=continuous).")
                : tr("Look for a predictor with values that the data never met."))});
}

void Checker::checkAverages(int response) {
    const Observed& observed = mDataset.responses[response];
    const Spec& spec = mModel.data().spec;
    const bool scaled = response == 0 && mModel.data().cellFactors;
    const bool exact =
        observed.known.size() == 0 &&
        (mModel.data().hasSplines() ? mFamily.measured() && (!observed.censored || mFamily.link() != Link::Log) &&
                                          (scaled || !spec.hasHyper(spec.observations[response].noiseName()))
                                    : !observed.censored && !observed.suppressed);
    // A further source has a bias, so only the pattern of an error-free one can be compared.
    if (mFamily.binary() || observed.family != mReference.family || (response > 0 && !(exact && mFamily.linear()))) {
        return;
    }
    const Miss miss = missOfAverages(mModel, observed, mostChecked, mOptions.threads, mObserver);
    const double share = response > 0 ? miss.pattern : miss.whole();
    if (std::isnan(share)) {
        return;
    }
    const std::string fact = tr("Averaged over the supports of %1, the map misses its values by %2% of their SD.",
                                observed.layer.name, std::round(1000 * share) / 10);
    // An error-free source is to be met. A noisy one is to be met better than by one level, which misses by 100%.
    const double doubtful = exact ? 0.05 : 1.1;
    const double failed = exact ? 0.2 : rules::failedMiss;
    if (share <= doubtful) {
        add({Check::Outcome::Passed, exact ? fact : tr("%1 That much is taken as noise.", fact)});
        return;
    }
    add({share <= failed ? Check::Outcome::Doubtful : Check::Outcome::Failed,
         exact ? tr("%1 It is free of error, so it should be met. Choose a smaller knot spacing, or check for supports "
                    "that overlap.",
                    fact)
               : tr("%1 One level everywhere would do better. Check the kind of data, and any further source.", fact)});
}

std::vector<std::size_t> Checker::neighboursOf(Index row) {
    constexpr std::size_t neighbours = 8;
    std::vector<std::size_t> found;
    const Supports supports = mReference.supports();
    if (const Grid* grid = supports.grid()) {
        const Index columns = grid->columns();
        for (Index j = std::max<Index>(row / columns - 1, 0); j <= std::min<Index>(row / columns + 1, grid->rows() - 1);
             ++j) {
            for (Index i = std::max<Index>(row % columns - 1, 0); i <= std::min(row % columns + 1, columns - 1); ++i) {
                found.push_back(j * columns + i);
            }
        }
        return found;
    }
    if (!mNearest) {
        LongArray<NearestPoints::Entry> centres;
        for (Index i = 0; i < supports.count(); ++i) {
            if (!std::isnan(mReference.y[i])) {
                centres.push_back({supports.centre(i), static_cast<std::size_t>(i)});
            }
        }
        mNearest.emplace(std::move(centres), mObserver);
    }
    return mNearest->find(supports.centre(row), neighbours + 1);
}

void Checker::checkLeftOut(const std::vector<double>& leftOut) {
    const Supports supports = mReference.supports();
    std::vector<double> model;
    std::vector<double> plain;
    for (const Index i : sampleRows(supports.count(), mostChecked, [&](Index row) {
             return !std::isnan(leftOut[row]) && (!mReference.isCensored(row) || mReference.y[row] == 0);
         })) {
        const Point here = supports.centre(i);
        double sum = 0;
        double weights = 0;
        for (const std::size_t id : neighboursOf(i)) {
            const auto k = static_cast<Index>(id);
            const Point there = supports.centre(k);
            if (k != i && !std::isnan(mReference.y[k])) {
                const double weight = 1 / (squared(there.x - here.x) + squared(there.y - here.y) +
                                           squared(1e-3 * mReference.footprint.resolution));
                sum += weight * naturalValue(mReference, k);
                weights += weight;
            }
        }
        if (weights > 0 && weights < infinity) {
            const double given = givenValue(mReference, i);
            model.push_back(leftOut[i] - given);
            plain.push_back(sizeOf(mReference, i) * sum / weights - given);
        }
    }
    if (countOf(model) >= fewestCompared) {
        add(judgeErrors(Vector::Map(model.data(), countOf(model)), Vector::Map(plain.data(), countOf(plain)),
                        [&](double ours, double theirs) {
                            return tr("With values of %1 left out in turn, the model's RMSE is %2, against %3 for "
                                      "inverse distance weighting.",
                                      mReference.layer.name, ours, theirs);
                        }));
    }
}

} // namespace

Miss missOfAverages(const Model& model, const Observed& observed, Index most, int threads, const Observer& observer) {
    const std::vector<Index> rows =
        sampleRows(observed.y.size(), most, [&](Index i) { return !std::isnan(observed.y[i]); });
    std::vector<Shape> shapes;
    shapes.reserve(rows.size());
    Shape scratch;
    for (const Index i : rows) {
        shapes.push_back(observed.supports().shape(i, scratch));
    }
    PredictOptions options;
    options.uncertainty = false;
    options.threads = threads;
    OnlyCancel quiet(observer);
    const std::vector<double> means = predictShapes(model, shapes, {}, options, quiet).mean;
    const auto weight = [&](Index k) { return familyOf(observed.family).counted() ? observed.sizes[rows[k]] : 1; };
    const Vector given =
        Vector::NullaryExpr(countOf(rows), [&](Index k) { return weight(k) * naturalValue(observed, rows[k]); });
    const Summary data(given);
    const Summary miss(Vector::NullaryExpr(countOf(rows), [&](Index k) { return weight(k) * means[k] - given[k]; }));
    return data.constant() || miss.count < 2 ? Miss() : Miss{miss.sd / data.sd, miss.mean / data.sd};
}

Check judgeErrors(const Vector& model, const Vector& plain, const std::function<std::string(double, double)>& fact) {
    const double root = std::sqrt(model.size());
    const double ratio = model.norm() / plain.norm();
    const std::string text = fact(model.norm() / root, plain.norm() / root);
    // A loss counts if it is two standard errors of the paired differences; or so large that one wild value, which
    // would swamp those, is bad enough.
    const Summary loss(model.cwiseAbs2() - plain.cwiseAbs2());
    if (!(ratio > 1.5 || (ratio > 1.02 && loss.mean > 2 * loss.sd / root))) {
        return {Check::Outcome::Passed, ratio > 1 ? tr("%1 The two cannot be told apart.", text) : text};
    }
    return {ratio > 1.1 ? Check::Outcome::Failed : Check::Outcome::Doubtful,
            tr("%1 The model does worse than the plain method. Check the kind of data and any outliers, and try "
               "without the further sources and predictors, or with closer knots.",
               text)};
}

std::vector<Check> checkMap(const Model& model, const Dataset& dataset, const std::vector<double>& leftOut, int threads,
                            Log& log) {
    Checker checker(model, dataset, threads, log);
    checker.checkRange();
    for (int r = 0; r < countOf(dataset.responses); ++r) {
        checker.checkAverages(r);
    }
    checker.checkLeftOut(leftOut);
    return checker.take();
}

} // namespace chs
