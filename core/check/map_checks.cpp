#include "core/check/map_checks.h"

#include "core/api/predict.h"
#include "core/base/sample_rows.h"
#include "core/check/judge.h"
#include "core/geometry/adjoin.h"
#include "core/geometry/inverse_distance.h"
#include "core/geometry/nearest.h"
#include "core/rules/splines.h"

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
    /// True if the map is meant to average back to that source.
    [[nodiscard]] bool isExact(int response) const;
    [[nodiscard]] std::vector<std::size_t> neighboursOf(Index row);
    /// True of a raster in which most missing cells have no value beside them.
    [[nodiscard]] bool hasWideGaps();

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

bool Checker::isExact(int response) const {
    const Observed& observed = mDataset.responses[response];
    const Spec& spec = mModel.data().spec;
    const bool scaled = response == 0 && mModel.data().cellFactors;
    return observed.known.size() == 0 &&
           (mModel.data().hasSplines() ? mFamily.measured() && (!observed.censored || mFamily.link() != Link::Log) &&
                                             (scaled || !spec.hasHyper(spec.observations[response].noiseName()))
                                       : !observed.censored && !observed.suppressed);
}

void Checker::checkAverages(int response) {
    const Observed& observed = mDataset.responses[response];
    const bool exact = isExact(response);
    // A further source has a bias, so only the pattern of an error-free one can be compared.
    if (mFamily.binary() || observed.family != mReference.family || (response > 0 && !(exact && mFamily.linear()))) {
        return;
    }
    const Miss miss = missOfAverages(mModel, observed, mostChecked, mOptions.threads, mObserver);
    const double share = response > 0 ? miss.pattern : miss.whole();
    if (std::isnan(share)) {
        return;
    }
    const std::string fact = tr("The map differs from the values of %1 by %2% of their spread (SD).",
                                observed.layer.name, std::round(1000 * share) / 10);
    // An error-free source is to be met. A noisy one is to be met better than by one level, which misses by 100%.
    const double doubtful = exact ? 0.05 : 1.1;
    const double failed = exact ? 0.2 : rules::failedMiss;
    if (share <= doubtful) {
        add({Check::Outcome::Passed, exact ? fact : tr("%1 That much is treated as measurement error.", fact)});
        return;
    }
    add({share <= failed ? Check::Outcome::Doubtful : Check::Outcome::Failed,
         exact ? tr("%1 Those values are exact, so the map should match them. Choose a smaller knot spacing, or check "
                    "for cells or features that overlap.",
                    fact)
               : tr("%1 One level everywhere would do better. Check the kind of data, and any further source.", fact)});
}

std::vector<std::size_t> Checker::neighboursOf(Index row) {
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
    return mNearest->find(supports.centre(row), InverseDistance::neighbours + 1);
}

bool Checker::hasWideGaps() {
    const auto isGap = [&](std::size_t i) { return std::isnan(mReference.y[static_cast<Index>(i)]); };
    if (!mReference.layer.grid) {
        return false;
    }
    const std::vector<Index> gaps = sampleRows(mReference.y.size(), mostChecked, isGap);
    return 2 * std::ranges::count_if(gaps, [&](Index i) { return std::ranges::all_of(neighboursOf(i), isGap); }) >
           countOf(gaps);
}

void Checker::checkLeftOut(const std::vector<double>& leftOut) {
    const Supports supports = mReference.supports();
    // A missing cell or zone is not what a finer map of exact values has to predict. The report tests that map by
    // merging them.
    const bool finer = mReference.layer.grid
                           ? mDataset.outputCellSize < rules::finerCells * mReference.footprint.resolution
                           : mReference.footprint.areal && adjoin(mReference.layer);
    // Nor is it what lies deep in a gap, which the report tests by holding out blocks.
    if ((finer && isExact(0)) || hasWideGaps()) {
        return;
    }
    std::vector<ErrorPair> errors;
    for (const Index i : sampleRows(supports.count(), mostChecked, [&](Index row) {
             return !std::isnan(leftOut[row]) && (!mReference.isCensored(row) || mReference.y[row] == 0);
         })) {
        const Point here = supports.centre(i);
        InverseDistance plain;
        for (const std::size_t id : neighboursOf(i)) {
            const auto k = static_cast<Index>(id);
            if (const Point there = supports.centre(k); k != i && !std::isnan(mReference.y[k])) {
                plain.add(naturalValue(mReference, k), there.x - here.x, there.y - here.y);
            }
        }
        if (const double given = givenValue(mReference, i); std::isfinite(plain.value())) {
            errors.push_back({leftOut[i] - given, sizeOf(mReference, i) * plain.value() - given, errors.size()});
        }
    }
    if (countOf(errors) >= fewestCompared) {
        add(judgeErrors(errors, [&](double ours, double theirs) {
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

std::vector<Check> checkMap(const Model& model, const Dataset& dataset, const std::vector<double>& leftOut, int threads,
                            Log& log) {
    Checker checker(model, dataset, threads, log);
    for (int r = 0; r < countOf(dataset.responses); ++r) {
        checker.checkAverages(r);
    }
    checker.checkLeftOut(leftOut);
    return checker.take();
}

} // namespace chs
