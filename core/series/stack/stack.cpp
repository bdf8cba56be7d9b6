#include "core/series/stack/stack.h"

#include "core/api/errors.h"
#include "core/data/dataset.h"
#include "core/series/rules.h"
#include "core/series/stack/cube.h"

#include <algorithm>

namespace chs::series {
namespace {

Summary summaryOf(const std::vector<double>& values) {
    return Summary(Vector::Map(values.data(), countOf(values)));
}

// One date's estimate, with the part of its SD that comes from its own gaps.
struct DateEstimate {
    Estimate whole;
    Vector fromGaps;
};

// The mean over a period. Errors of detail persist as the data's own detail does; those of gaps have no lasting part.
struct PeriodSum {
    void add(const DateEstimate& date, double weight, double steps, Cube::Persistence persistence) {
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
        sum.sd += (weight * own.sd).cwiseAbs2() + 2 * gaps.cwiseProduct(recentGaps) +
                  2 * detail.cwiseProduct(persistence.lasting * allDetail + (1 - persistence.lasting) * recentDetail);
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

// The user did not choose the guides, and can do nothing about them.
bool isAboutGuide(const std::string& message) {
    return std::ranges::any_of(Cube::guideNames(), [&](const std::string& name) { return message.starts_with(name); });
}

class WithoutGuides final : public Observer {
public:
    explicit WithoutGuides(Observer& host) : mHost(host) {}

    [[nodiscard]] bool cancelled() const override { return mHost.cancelled(); }
    void progress(double fraction) override { mHost.progress(fraction); }
    void phase(const std::string& name) override { mHost.phase(name); }
    void info(const std::string& message) override { mHost.info(message); }
    void warning(const std::string& message) override {
        if (!isAboutGuide(message)) {
            mHost.warning(message);
        }
    }

private:
    Observer& mHost;
};

// Guides take over the slopes of predictors, and know nothing within a support. Counts and classes have no second fit
// to bring that detail back.
bool wouldLoseDetail(const SeriesData& data) {
    const Response& layer = data.reference().layer;
    if (familyOf(layer.family).measured() || (data.predictors.empty() && data.responses.size() == 1)) {
        return false;
    }
    return !layer.grid ||
           data.setting.outputCellSize < 0.95 * std::min(layer.grid->cellSize().x, layer.grid->cellSize().y);
}

class Stack final : public Estimator {
public:
    Stack(const SeriesData& data, PredictOptions options, Workers& workers)
        : mData(data), mPanel(data.reference()), mOptions(std::move(options)), mWorkers(workers),
          mDates(workers.observer()), mMeasured(familyOf(mPanel.layer.family).measured()),
          mMayGuide(mPanel.isAreal() && mPanel.times.size() > 1 && !wouldLoseDetail(data)),
          mSeen(mPanel.supportCount()) {
        for (int t = 0; t < countOf(mPanel.times); ++t) {
            const std::vector<double> values = mPanel.meanOver({{t, 1}});
            mSummaries.push_back(summaryOf(values));
            for (std::size_t i = 0; i < values.size(); ++i) {
                mSeen[i] = mSeen[i] || !std::isnan(values[i]);
            }
        }
        mSeenCount = std::ranges::count(mSeen, true);
    }

    [[nodiscard]] int windowSide() const override { return 2048; }

    [[nodiscard]] int fullest() const {
        const auto worth = [](const Summary& date) { return date.constant() ? 0 : date.count; };
        return static_cast<int>(std::ranges::max_element(mSummaries, {}, worth) - mSummaries.begin());
    }

    [[nodiscard]] bool isGuided(int step) const {
        const bool noisy = !mMeasured && mSummaries[step].mean < rules::mostGuidedCount;
        return mMayGuide && (noisy || mSummaries[step].count < mSeenCount);
    }

    // One date cannot tell fine detail from noise, but noise would not come back.
    [[nodiscard]] bool isDetailReal() {
        const bool open = mMeasured && mPanel.layer.noise == Noise::Automatic && mPanel.isAreal() &&
                          !mPanel.layer.atCentroids && mPanel.times.size() > 1;
        return open && std::lerp(persistence().lasting, 1.0, persistence().step) > rules::leastRealDetail;
    }

    // Cells that are only to be filled need no finer knots.
    [[nodiscard]] FitResult fitOwn(int step, Observer& observer) {
        Problem problem = problemOver(mData, mPanel.times[step], mPanel.responseOver({{step, 1}}), Use::Joint);
        if (!isGuided(step) && isDetailReal()) {
            problem.responses.front().noise = Noise::None;
        }
        if (isGuided(step)) {
            std::ranges::move(cube().guidesFor(step), std::back_inserter(problem.predictors));
            if (mMeasured && mPanel.layer.grid) {
                const Point size = mPanel.layer.grid->cellSize();
                problem.outputCellSize = std::min(size.x, size.y);
                problem.outputExtent.include(mPanel.layer.grid->bounds());
            } else if (mMeasured) {
                std::ranges::for_each(mPanel.layer.shapes,
                                      [&](const Shape& shape) { problem.outputExtent.include(shape.bounds()); });
            }
        }
        WithoutGuides filter(observer);
        return fit(problem, settings(), filter);
    }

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
            const DateEstimate date = tryDate(step, targets);
            const double steps = step > 0 ? (mPanel.times[step].middle() - mPanel.times[step - 1].middle()) / gap : 1;
            for (const auto& [period, weight] : own) {
                if (shares[period].size() == 1) {
                    sink(period, date.whole);
                    continue;
                }
                sums[period].add(date, weight, steps, persistence());
                if (shares[period].back().step == step) {
                    sink(period, sums.extract(period).mapped().finish());
                }
            }
            progress.report(++done / countOf(uses));
        }
    }

private:
    [[nodiscard]] FitOptions settings() const {
        FitOptions options = mData.options;
        options.threads = mOptions.threads;
        options.memoryLimit = mOptions.memoryLimit;
        return options;
    }

    const Cube& cube() { return mCube ? *mCube : mCube.emplace(mData, mWorkers); }

    Cube::Persistence persistence() {
        return mPersistence ? *mPersistence : mPersistence.emplace(cube().persistence());
    }

    Estimate from(const Model& model, const Supports& targets, const PredictOptions& options) const {
        return estimateFrom(model, targets, mData.setting.world, options, mWorkers.observer());
    }

    Model own(int step) {
        return mData.cache->get(isGuided(step) ? FitCache::Kind::Guided : FitCache::Kind::Plain, step,
                                [&] { return fitOwn(step, mDates).model; });
    }

    // One bad date must not cost the user all the others.
    DateEstimate tryDate(int step, const Supports& targets) {
        mDates.setDate(mPanel.times[step].name);
        const auto failed = [&](const std::runtime_error& error) {
            mWorkers.observer().warning(tr("%1 has no map: %2", mPanel.times[step].name, error.what()));
            return DateEstimate{Estimate::unknown(targets.count()), Vector::Zero(targets.count())};
        };
        try {
            return estimateDate(step, targets);
        } catch (const InputError& error) {
            return failed(error);
        } catch (const NumericalError& error) {
            return failed(error);
        }
    }

    DateEstimate estimateDate(int step, const Supports& targets) {
        const Summary& summary = mSummaries[step];
        const Vector none = Vector::Zero(targets.count());
        if (mMeasured && isGuided(step) && summary.count < rules::leastForOwnFit) {
            if (auto [values, sds] = cube().between(step); values.size() > 0) {
                mDates.warning(
                    tr("%1 has too few values, so it is filled from the dates around it.", mPanel.layer.name));
                return fromFilled(step, values, sds, targets);
            }
        }
        if (mMeasured && summary.count > 1 && summary.constant() &&
            (summary.mean == 0 || mPanel.layer.aggregation == Aggregation::Mean)) {
            return {level(summary.low, 0, 0, targets), none};
        }
        if (!mMeasured && summary.count >= rules::leastForOwnFit && summary.constant() &&
            (summary.high == 0 || familyOf(mPanel.layer.family).binary())) {
            return {levelOfNone(step, targets), none};
        }
        if (!mMeasured || !isGuided(step) || areNoFiner(targets)) {
            Estimate estimate = from(own(step), targets, mOptions);
            Vector fromGaps = mMeasured && isGuided(step) ? estimate.sd : none;
            return {std::move(estimate), std::move(fromGaps)};
        }
        PredictOptions whole = mOptions;
        whole.uncertainty = true;
        const Estimate filling = from(own(step), Supports::of(mPanel.layer), whole);
        return fromFilled(step, filling.mean, filling.sd, targets);
    }

    // The guides hide the lasting detail within a cell from the fit that has them, so it serves only for whole cells.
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
            mReach = from(own(fullest()), targets, means);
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
        const Summary& summary = mSummaries[step];
        if (familyOf(mPanel.layer.family).binary()) {
            const auto count = static_cast<double>(summary.count);
            const double score = normalQuantile(0.5 / (count + 1));
            const double sd = std::sqrt(0.5) / (count + 1) / normalPdf(score);
            return level((summary.high > 0 ? -score : score) * std::hypot(sd, 1), sd, 1, targets);
        }
        const double size = cube().exposureAt(step);
        return level(0.5 / size, std::sqrt(0.5) / size, 0, targets);
    }

    // The filled values are mapped as if they were known, and their doubt is added.
    DateEstimate fromFilled(int step, const Vector& values, Vector sds, const Supports& targets) {
        Response response = mPanel.responseOver({{step, 1}});
        const Supports supports = Supports::of(mPanel.layer);
        const double usualSd = response.knownSd.empty() ? 0 : summaryOf(mPanel.layer.knownSd).mean;
        for (Index i = 0; i < values.size(); ++i) {
            const bool fills = std::isnan(response.values[i]) && mSeen[i] && std::isfinite(values[i] + sds[i]);
            sds[i] = fills ? sds[i] : 0;
            if (fills) {
                response.values[i] = values[i] * (response.aggregation == Aggregation::Total ? supports.measure(i) : 1);
            }
            if (fills && !response.knownSd.empty()) {
                response.knownSd[i] = usualSd;
            }
        }
        if (isDetailReal() || (response.noise == Noise::Automatic && mSummaries[step].count < rules::leastForOwnFit)) {
            response.noise = Noise::None;
        }
        const Model model = mData.cache->get(FitCache::Kind::Plain, step, [&] {
            return fit(problemOver(mData, mPanel.times[step], response, Use::Joint), settings(), mDates).model;
        });
        DateEstimate date{from(model, targets, mOptions), {}};
        const Observed observed = [&] {
            response.noise = Noise::Automatic;
            Observed plain(response, sds);
            plain.survey();
            return plain;
        }();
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
    DateObserver mDates;
    bool mMeasured;
    bool mMayGuide;
    /// The supports that have a value at any time.
    std::vector<bool> mSeen;
    Index mSeenCount = 0;
    std::vector<Summary> mSummaries;
    /// The means of the fullest date, at the targets under way.
    std::optional<Estimate> mReach;
    std::optional<Cube> mCube;
    std::optional<Cube::Persistence> mPersistence;
};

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
    Stack stack(data, options, workers);
    const int step = stack.fullest();
    const std::string& name = data.times()[step].name;
    const bool guided = std::ranges::any_of(
        data.times(), [&](const Time& time) { return stack.isGuided(static_cast<int>(&time - data.times().data())); });
    if (data.times().size() > 1) {
        log.note(
            !data.reference().isAreal()
                ? tr("Each date is mapped from its own values, since they are not at fixed points or in zones.")
            : wouldLoseDetail(data)
                ? tr("Each date is mapped from its own values, so that the predictors keep their detail.")
            : !guided ? tr("Each date is mapped from its own values, since no date has gaps for the others to fill.")
            : familyOf(info.family).measured()
                ? tr("The gaps of each date are filled with the help of the lasting pattern and the dates around it.")
                : tr("Each date is mapped with the help of the lasting pattern and the dates around it."));
        if (stack.isDetailReal()) {
            log.note(tr("The finest detail of %1 comes back from date to date, so it is not taken for noise.",
                        data.reference().layer.name));
        }
        log.note(tr("The choices, checks and effects that follow are those of %1, which has most values.", name));
    }
    FitResult result = stack.fitOwn(step, log.observer());
    data.cache->get(stack.isGuided(step) ? FitCache::Kind::Guided : FitCache::Kind::Plain, step,
                    [&] { return result.model; });
    const ModelInfo& own = result.model.info();
    info.parameters = own.parameters;
    info.converged = own.converged;
    info.knowsExposure = own.knowsExposure;
    info.domain = own.domain;
    info.domain.include(data.setting.outputExtent);
    info.notes.insert(info.notes.end(), own.notes.begin(), own.notes.end());
    std::ranges::remove_copy_if(own.warnings, std::back_inserter(info.warnings), isAboutGuide);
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
