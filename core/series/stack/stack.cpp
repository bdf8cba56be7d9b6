#include "core/series/stack/stack.h"

#include "core/api/errors.h"
#include "core/data/dataset.h"
#include "core/series/stack/dates.h"

#include <algorithm>

namespace chs::series {
namespace {

Summary summaryOf(const std::vector<double>& values) {
    return Summary(Vector::Map(values.data(), countOf(values)));
}

// One date's estimate, with the part of its SD that comes from its own gaps.
struct DateMap {
    Estimate whole;
    Vector fromGaps;
};

// The mean over a period. Errors of detail persist as the data's own detail does; those of gaps have no static part.
struct PeriodSum {
    void add(const DateMap& date, double weight, double steps, Cube::Persistence persistence) {
        const Estimate& own = date.whole;
        const Vector gaps = weight * date.fromGaps;
        const Vector detail = weight * (own.sd.cwiseAbs2() - date.fromGaps.cwiseAbs2()).cwiseMax(0).cwiseSqrt();
        if (sum.mean.size() == 0) {
            sum = own;
            sum.mean = sum.sd = sum.observationSd = allDetail = recentDetail = recentGaps = Vector::Zero(gaps.size());
        }
        recentDetail *= std::pow(persistence.step, steps);
        recentGaps *= std::pow(persistence.step, steps);
        sum.mean += weight * own.mean;
        sum.sd +=
            (weight * own.sd).cwiseAbs2() + 2 * gaps.cwiseProduct(recentGaps) +
            2 * detail.cwiseProduct(persistence.staticPart * allDetail + (1 - persistence.staticPart) * recentDetail);
        sum.observationSd += weight * weight * (own.observationSd.cwiseAbs2() - own.sd.cwiseAbs2()).cwiseMax(0);
        sum.coverage = sum.coverage.cwiseMin(own.coverage);
        allDetail += detail;
        recentDetail += detail;
        recentGaps += gaps;
    }

    Estimate finish() {
        sum.observationSd = (sum.sd + sum.observationSd).cwiseSqrt();
        sum.sd = sum.sd.cwiseSqrt();
        return std::move(sum);
    }

    Estimate sum; ///< With variances for SDs
    Vector allDetail;
    Vector recentDetail;
    Vector recentGaps;
};

class Stack final : public Estimator {
public:
    Stack(const SeriesData& data, PredictOptions options, Workers& workers)
        : mData(data), mPanel(data.reference()), mOptions(std::move(options)), mWorkers(workers),
          mDates(data, mOptions, workers) {}

    [[nodiscard]] int windowSide() const override { return 2048; }

    void estimate(const Supports& targets, const std::vector<Time>& periods, const Progress& progress,
                  const EstimateSink& sink) override {
        std::map<int, std::vector<std::pair<std::size_t, double>>> uses;
        std::vector<Shares> shares;
        mReach.reset();
        for (std::size_t p = 0; p < periods.size(); ++p) {
            for (const Share share : shares.emplace_back(sharesOf(mPanel.times, periods[p]))) {
                uses[share.step].emplace_back(p, share.weight);
            }
            if (shares.back().empty()) {
                sink(p, Estimate::unknown(targets.count()));
            }
        }
        std::map<std::size_t, PeriodSum> sums;
        const double gap = typicalGap(mPanel.times);
        double done = 0;
        for (const auto& [step, own] : uses) {
            const DateMap date = tryDate(step, targets);
            const double steps = step > 0 ? (mPanel.times[step].middle() - mPanel.times[step - 1].middle()) / gap : 1;
            for (const auto& [period, weight] : own) {
                if (shares[period].size() == 1) {
                    sink(period, date.whole);
                    continue;
                }
                sums[period].add(date, weight, steps, mDates.persistence());
                if (shares[period].back().step == step) {
                    sink(period, sums.extract(period).mapped().finish());
                }
            }
            progress.report(++done / countOf(uses));
        }
    }

private:
    using Kind = Dates::Kind;

    Estimate from(const Model& model, const Supports& targets, const PredictOptions& options) const {
        return estimateFrom(model, targets, mData.setting.world, options, mWorkers.observer());
    }

    // One bad date must not cost the user all the others.
    DateMap tryDate(int step, const Supports& targets) {
        try {
            return estimateDate(step, targets);
        } catch (const FitError& error) {
            mWorkers.observer().warning(tr("%1 has no map: %2", mPanel.times[step].name, error.what()));
            return {Estimate::unknown(targets.count()), Vector::Zero(targets.count())};
        }
    }

    DateMap estimateDate(int step, const Supports& targets) {
        const Vector none = Vector::Zero(targets.count());
        switch (mDates.treatment(step)) {
        case Dates::Treatment::Between:
            mDates.observer().setDate(mPanel.times[step].name);
            mDates.observer().warning(
                tr("%1 has too few values, so it is filled from the dates around it.", mPanel.layer.name));
            return fromFilled(Kind::Between, step, targets);
        case Dates::Treatment::Level:
            return {level(mDates.summary(step).low, 0, 0, targets), none};
        case Dates::Treatment::NoCases:
            return {levelOfNone(step, targets), none};
        case Dates::Treatment::Guided:
            if (familyOf(mPanel.layer.family).measured()) {
                return areNoFiner(targets) ? fromGuided(step, targets) : fromFilled(Kind::Filled, step, targets);
            }
            break;
        case Dates::Treatment::Alone:
            break;
        }
        return {from(mDates.model(mDates.ownKind(step), step), targets, mOptions), none};
    }

    DateMap fromGuided(int step, const Supports& targets) {
        const Model model = mDates.model(Kind::Guided, step);
        Estimate estimate = from(model, targets, mOptions);
        const Spec& spec = model.data().spec;
        if (mDates.isDetailReal() && model.data().hasSplines() && spec.hasHyper(spec.reference().noiseName())) {
            keepCells(model, mPanel.responseOver({{step, 1}}), targets, estimate);
        }
        Vector fromGaps = estimate.sd;
        return {std::move(estimate), std::move(fromGaps)};
    }

    // Where detail is real, what the guided fit calls noise is each cell's own departure on that date. It is known
    // where the cell has a value, and adds to the doubt in the gaps.
    void keepCells(const Model& model, const Response& date, const Supports& targets, Estimate& estimate) const {
        const Supports cells = Supports::of(mPanel.layer);
        const Grid& grid = *mPanel.layer.grid;
        PredictOptions means = mOptions;
        means.uncertainty = false;
        const Vector fitted = from(model, cells, means).mean;
        const Vector departures = Vector::NullaryExpr(fitted.size(), [&](Index i) {
            const bool exact = date.censoring.empty() || date.censoring[i] == Censoring::None;
            const double size = date.aggregation == Aggregation::Total ? cells.measure(i) : 1;
            return exact ? date.values[i] / size - fitted[i] : missing;
        });
        const Range bounds = date.range.value_or(Range{date.family == Family::Positive ? 0 : -infinity, infinity});
        mWorkers.forRanges(targets.count(), 1024, [&](Index begin, Index end) {
            Shape scratch;
            for (Index i = begin; i < end; ++i) {
                // Sums over the cells, of the squared share of the target that is not known, in all and in whole cells.
                double unknown = 0;
                double unknownCells = 0;
                forEachCell(grid, targets.shape(i, scratch), [&](Index cell, double share) {
                    const double part = std::min(share * targets.measure(i) / cells.measure(cell), 1.0);
                    const bool seen = !std::isnan(departures[cell]);
                    estimate.mean[i] += seen ? share * departures[cell] : 0;
                    unknownCells += seen ? part * (1 - part) : part;
                    unknown += share * cells.measure(cell) / targets.measure(i) * (seen ? 1 - part : 1);
                });
                estimate.mean[i] = std::clamp(estimate.mean[i], bounds.low, bounds.high);
                const double smooth = squared(estimate.sd[i]);
                const double own = std::max(squared(estimate.observationSd[i]) - smooth, 0.0);
                estimate.sd[i] = estimate.observationSd[i] =
                    std::sqrt(std::clamp(unknownCells, 1e-6, 1.0) * smooth + unknown * own);
            }
        });
    }

    // The guides hide the static detail within a cell from the fit that has them, so it serves only for whole cells.
    [[nodiscard]] bool areNoFiner(const Supports& targets) const {
        if (!mPanel.layer.grid) {
            return false;
        }
        const Grid& grid = *mPanel.layer.grid;
        Shape scratch;
        for (Index i = 0; i < targets.count(); i += targets.grid() != nullptr ? targets.count() / 100 + 1 : 1) {
            const Point at = grid.locate(targets.centre(i));
            const auto place = [](double position, int count) {
                return static_cast<int>(std::fmin(std::fmax(position, 0.0), count - 1.0));
            };
            if (targets.shape(i, scratch).kind != Shape::Kind::Polygon ||
                targets.measure(i) < 0.95 * grid.cellArea(place(at.x, grid.columns()), place(at.y, grid.rows()))) {
                return false;
            }
        }
        return true;
    }

    // One level for all the targets that the fullest date reaches.
    Estimate level(double mean, double sd, double noise, const Supports& targets) {
        if (!mReach) {
            PredictOptions means = mOptions;
            means.uncertainty = false;
            mReach = from(mDates.model(mDates.ownKind(mDates.fullest()), mDates.fullest()), targets, means);
        }
        Estimate estimate = *mReach;
        const Vector zeros = estimate.mean * 0;
        estimate.mean = zeros.array() + mean;
        estimate.sd = zeros.array() + sd;
        estimate.observationSd = zeros.array() + std::hypot(sd, noise);
        return estimate;
    }

    // A date without a case, or with one class, has no pattern of its own. Under Jeffreys's prior it has half a case.
    Estimate levelOfNone(int step, const Supports& targets) {
        const Summary& summary = mDates.summary(step);
        if (familyOf(mPanel.layer.family).binary()) {
            const auto count = static_cast<double>(summary.count);
            const double score = normalQuantile(0.5 / (count + 1));
            const double sd = std::sqrt(0.5) / (count + 1) / normalPdf(score);
            return level((summary.high > 0 ? -score : score) * std::hypot(sd, 1), sd, 1, targets);
        }
        const double size = mDates.cube().exposureAt(step);
        return level(0.5 / size, std::sqrt(0.5) / size, 0, targets);
    }

    // The filled values are mapped as if they were known, and their doubt is added.
    DateMap fromFilled(Kind kind, int step, const Supports& targets) {
        const Model model = mDates.model(kind, step);
        auto [response, sds] = mDates.filling(step);
        DateMap date{from(model, targets, mOptions), {}};
        response.noise = Noise::Automatic;
        Observed observed(response, sds);
        observed.survey();
        date.fromGaps =
            surfaceOf(observed, sds, Burn::Mean, model.info().domain, mWorkers).average(targets, 0, mWorkers);
        for (Vector* sd : {&date.whole.sd, &date.whole.observationSd}) {
            *sd = (sd->cwiseAbs2() + date.fromGaps.cwiseAbs2()).cwiseSqrt();
        }
        return date;
    }

    const SeriesData& mData;
    const Panel& mPanel;
    PredictOptions mOptions;
    Workers& mWorkers;
    Dates mDates;
    /// The means of the fullest date, at the targets under way.
    std::optional<Estimate> mReach;
};

// The effects of tiles are those of their own samples.
void describeShared(const PooledPrior& shared, int step, bool withEffects, ModelInfo& info, Log& log) {
    log.note(
        tr("The dates share the field's order, the noise and the use of each source. Their ranges, spreads, slopes "
           "and biases are drawn towards common values, as far as a sample of the dates agrees. A date that is unlike "
           "the others makes its own choices."));
    if (shared.spreadLasts()) {
        log.note(tr("The field is rougher in some places on all dates, and the SD allows for that in gaps too."));
    }
    for (const auto& [name, effect] : withEffects ? shared.meanEffects(step) : std::map<std::string, Belief>()) {
        const auto row = std::ranges::find(info.parameters, name, &ParameterSummary::name);
        const double sd = std::sqrt(effect.variance);
        const double reach = normalQuantile(0.975) * sd;
        if (row != info.parameters.end()) {
            *row = {name, effect.mean, sd, effect.mean - reach, effect.mean + reach, missing, missing, {}};
        }
    }
}

} // namespace

Problem problemOver(const SeriesData& data, const Time& period, Response reference, Use use) {
    Problem problem = data.setting;
    problem.responses.push_back(std::move(reference));
    const auto addPredictor = [&](const Panel& panel, const Shares& shares) {
        Predictor predictor = panel.predictorOver(shares);
        if (const Summary summary = summaryOf(predictor.values); !panel.dated() || !summary.constant()) {
            problem.predictors.push_back(std::move(predictor));
        }
    };
    for (const Panel& panel : data.predictors) {
        addPredictor(panel, panel.nearest(period));
    }
    for (int r = 1; r < countOf(data.responses); ++r) {
        const Panel& panel = data.responses[r];
        if (data.uses[r] == Use::Predictor) {
            addPredictor(panel, panel.within(period));
        } else if (data.uses[r] == use) {
            if (Response response = panel.responseOver(panel.within(period)); summaryOf(response.values).count > 0) {
                problem.responses.push_back(std::move(response));
            }
        }
    }
    return problem;
}

std::vector<Check> fitStack(const SeriesData& data, ModelInfo& info, Log& log, Workers& workers) {
    PredictOptions options;
    options.threads = data.options.threads;
    options.memoryLimit = data.options.memoryLimit;
    Dates stack(data, options, workers);
    const int step = stack.fullest();
    const std::string& name = data.times()[step].name;
    const bool guided = std::ranges::any_of(
        data.times(), [&](const Time& time) { return stack.isGuided(static_cast<int>(&time - data.times().data())); });
    if (data.times().size() > 1) {
        log.note(
            !data.reference().isAreal()
                ? tr("Each date is mapped from its own values, since they are not at fixed points or in zones.")
            : stack.wouldLoseDetail()
                ? tr("Each date is mapped from its own values, so that the predictors keep their detail.")
            : !guided ? tr("Each date is mapped from its own values, since no date has gaps for the others to fill.")
            : familyOf(info.family).measured()
                ? tr("The gaps of each date are filled with the help of the lasting pattern and the dates around it.")
                : tr("Each date is mapped with the help of the lasting pattern and the dates around it."));
        if (stack.isDetailReal()) {
            log.note(tr("The finest detail of %1 comes back from date to date, so it is not taken for noise.",
                        data.reference().layer.name));
        }
        log.note(tr("The choices and checks below are for %1, which has the fewest gaps.", name));
    }
    FitResult result = stack.study(log.observer());
    const ModelInfo& own = result.model.info();
    info.parameters = own.parameters;
    info.converged = own.converged;
    info.knowsExposure = own.knowsExposure;
    info.domain = own.domain;
    info.domain.include(data.setting.outputExtent);
    info.reach = own.reach;
    info.notes.insert(info.notes.end(), own.notes.begin(), own.notes.end());
    std::ranges::remove_copy_if(own.warnings, std::back_inserter(info.warnings), isAboutGuide);
    if (const std::shared_ptr<const PooledPrior> shared = stack.pooledPrior(stack.ownKind(step))) {
        describeShared(*shared, step, !result.model.data().tiling, info, log);
    } else if (data.times().size() > 1) {
        log.note(tr("Each date has its own ranges, slopes and biases, since too few are alike, or the first gave none "
                    "to share."));
    }
    // Slopes go by the positions of the user's predictors, and the others by name.
    for (int p = 0; p < countOf(own.predictorNames); ++p) {
        const auto user = std::ranges::find(info.predictorNames, own.predictorNames[p]);
        const std::string label = user == info.predictorNames.end()
                                      ? own.predictorNames[p]
                                      : std::to_string(user - info.predictorNames.begin() + 1);
        if (user != info.predictorNames.end()) {
            info.predictorKinds[user - info.predictorNames.begin()] = own.predictorKinds[p];
        }
        for (std::size_t k = 0; k < own.parameters.size(); ++k) {
            if (own.parameters[k].name == "slope[" + std::to_string(p + 1) + "]") {
                info.parameters[k].name = "slope[" + label + "]";
            }
        }
    }
    return std::move(result.checks);
}

std::unique_ptr<Estimator> makeStackEstimator(const SeriesData& data, const PredictOptions& options, Workers& workers) {
    return std::make_unique<Stack>(data, options, workers);
}

} // namespace chs::series
