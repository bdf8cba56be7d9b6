#include "core/series/stack/dates.h"

#include "core/rules/series.h"
#include "core/series/stack/stack.h"

#include <algorithm>

namespace chs::series {
namespace {

class WithoutGuides final : public Observer {
public:
    /// The host's progress bar is filled up to `share`.
    explicit WithoutGuides(Observer& host, double share = 1) : mHost(host), mShare(share) {}

    [[nodiscard]] bool cancelled() const override { return mHost.cancelled(); }
    void progress(double fraction) override { mHost.progress(mShare * fraction); }
    void phase(const std::string& name) override { mHost.phase(name); }
    void info(const std::string& message) override { mHost.info(message); }
    void warning(const std::string& message) override {
        if (!isAboutGuide(message)) {
            mHost.warning(message);
        }
    }

private:
    Observer& mHost;
    double mShare;
};

Index worthOf(const Summary& date) {
    return date.constant() ? 0 : date.count;
}

} // namespace

bool isAboutGuide(const std::string& message) {
    return std::ranges::any_of(Cube::guideNames(), [&](const std::string& name) { return message.starts_with(name); });
}

Dates::Dates(const SeriesData& data, const PredictOptions& options, Workers& workers)
    : mData(data), mPanel(data.reference()), mSettings(data.options), mWorkers(workers), mObserver(workers.observer()),
      mMeasured(familyOf(mPanel.layer.family).measured()),
      mMayGuide(mPanel.isAreal() && mPanel.times.size() > 1 && !wouldLoseDetail()),
      mUsualSd(mPanel.extent(Content::KnownSds).mean), mSeen(mPanel.supportCount()) {
    mSettings.threads = options.threads;
    // The limit of the fit has a say in the knots, so no other may take its place.
    mSettings.memoryLimit = mSettings.memoryLimit > 0 ? mSettings.memoryLimit : options.memoryLimit;
    for (int t = 0; t < countOf(mPanel.times); ++t) {
        const std::vector<double> values = mPanel.meanOver({{t, 1}});
        mUsable += mSummaries.emplace_back(Vector::Map(values.data(), countOf(values))).count >= rules::leastForOwnFit;
        for (std::size_t i = 0; i < values.size(); ++i) {
            mSeen[i] = mSeen[i] || !std::isnan(values[i]);
        }
    }
    mSeenCount = std::ranges::count(mSeen, true);
}

bool Dates::wouldLoseDetail() const {
    const Response& layer = mPanel.layer;
    if (mMeasured || (mData.predictors.empty() && mData.responses.size() == 1)) {
        return false;
    }
    return !layer.grid ||
           mData.setting.outputCellSize < 0.95 * std::min(layer.grid->cellSize().x, layer.grid->cellSize().y);
}

int Dates::fullest() const {
    return static_cast<int>(std::ranges::max_element(mSummaries, {}, worthOf) - mSummaries.begin());
}

bool Dates::isGuided(int step) const {
    const bool noisy = !mMeasured && mSummaries[step].mean < rules::mostGuidedCount;
    return mMayGuide && (noisy || mSummaries[step].count < mSeenCount);
}

Dates::Treatment Dates::treatment(int step) const {
    const Summary& date = mSummaries[step];
    if (mMeasured && isGuided(step) && date.count < rules::leastForOwnFit && mUsable > 1) {
        return Treatment::Between;
    }
    if (mMeasured && date.count > 1 && date.constant() &&
        (date.mean == 0 || mPanel.layer.aggregation == Aggregation::Mean)) {
        return Treatment::Level;
    }
    if (!mMeasured && date.count >= rules::leastForOwnFit && date.constant() &&
        (date.high == 0 || familyOf(mPanel.layer.family).binary())) {
        return Treatment::NoCases;
    }
    return isGuided(step) ? Treatment::Guided : Treatment::Alone;
}

bool Dates::isDetailReal() {
    const bool open = mMeasured && mPanel.layer.noise == Noise::Automatic && mPanel.isAreal() &&
                      !mPanel.layer.atCentroids && mPanel.times.size() > 1;
    return open && std::lerp(persistence().staticPart, 1.0, persistence().step) > rules::leastRealDetail;
}

Cube::Persistence Dates::persistence() {
    return mPersistence ? *mPersistence : mPersistence.emplace(cube().persistence());
}

const Dates::Filling& Dates::filling(int step) {
    if (mLastFilling && mLastFilling->first == step) {
        return mLastFilling->second;
    }
    const Supports supports = Supports::of(mPanel.layer);
    Vector values;
    Filling result{mPanel.responseOver({{step, 1}}), {}};
    if (treatment(step) == Treatment::Between) {
        std::tie(values, result.sds) = cube().between(step);
    } else {
        PredictOptions options;
        options.threads = mSettings.threads;
        options.memoryLimit = mSettings.memoryLimit;
        const Estimate own = estimateFrom(model(Kind::Guided, step), supports, mData.setting.world, options, mObserver);
        values = own.mean;
        result.sds = isDetailReal() ? own.observationSd : own.sd;
    }
    Response& response = result.response;
    for (Index i = 0; i < values.size(); ++i) {
        const bool fills = std::isnan(response.values[i]) && mSeen[i] && std::isfinite(values[i] + result.sds[i]);
        result.sds[i] = fills ? result.sds[i] : 0;
        if (fills) {
            response.values[i] = values[i] * (response.aggregation == Aggregation::Total ? supports.measure(i) : 1);
        }
        if (fills && !response.knownSd.empty()) {
            response.knownSd[i] = mUsualSd;
        }
    }
    return mLastFilling.emplace(step, std::move(result)).second;
}

Problem Dates::problemOf(Kind kind, int step) {
    const bool filled = kind == Kind::Filled || kind == Kind::Between;
    Problem problem = problemOver(mData, mPanel.times[step],
                                  filled ? filling(step).response : mPanel.responseOver({{step, 1}}), Use::Joint);
    Noise& noise = problem.responses.front().noise;
    if (kind != Kind::Guided) {
        noise = isDetailReal() || (kind == Kind::Between && noise == Noise::Automatic) ? Noise::None : noise;
        return problem;
    }
    std::ranges::move(cube().guidesFor(step), std::back_inserter(problem.predictors));
    // Cells that are only to be filled need no finer knots.
    if (mMeasured && mPanel.layer.grid) {
        const Point size = mPanel.layer.grid->cellSize();
        problem.outputCellSize = std::min(size.x, size.y);
        problem.outputExtent.include(mPanel.layer.grid->bounds());
    } else if (mMeasured) {
        std::ranges::for_each(mPanel.layer.shapes,
                              [&](const Shape& shape) { problem.outputExtent.include(shape.bounds()); });
    }
    return problem;
}

// The fullest date of each stretch of time. The fullest of all leads, and those that follow lie far apart.
std::vector<int> Dates::sampleOf(Kind kind) const {
    const Treatment wanted = kind == Kind::Plain     ? Treatment::Alone
                             : kind == Kind::Between ? Treatment::Between
                                                     : Treatment::Guided;
    std::vector<int> all;
    for (int t = 0; t < countOf(mSummaries); ++t) {
        if (treatment(t) == wanted) {
            all.push_back(t);
        }
    }
    const auto worth = [&](int t) { return worthOf(mSummaries[t]); };
    const Index count = std::min(countOf(all), rules::mostStudiedDates);
    std::vector<int> sample;
    for (Index k = 0; k < count; ++k) {
        sample.push_back(*std::ranges::max_element(all.begin() + k * countOf(all) / count,
                                                   all.begin() + (k + 1) * countOf(all) / count, {}, worth));
    }
    std::rotate(sample.begin(), std::ranges::max_element(sample, {}, worth), sample.end());
    PooledPrior::setFreshApart(sample);
    return sample;
}

void Dates::learn(Kind kind, int first, PooledPrior& pooledPrior, const Progress& progress) {
    pooledPrior.learn(
        sampleOf(kind), first, countOf(mSummaries), [&](int step) { return problemOf(kind, step); }, mSettings,
        mObserver, progress);
}

FitResult Dates::study(Observer& observer) {
    constexpr double firstShare = 0.3;
    const int step = fullest();
    const Kind kind = ownKind(step);
    const std::vector<int> sample = sampleOf(kind);
    WithoutGuides filter(observer, firstShare);
    auto learnt = std::make_shared<PooledPrior>();
    FitResult result = learnt->study(step, problemOf(kind, step), true, mSettings, filter);
    const bool shared = countOf(sample) >= rules::leastSharingDates;
    if (shared && sample.front() == step) {
        observer.phase(tr("Learning what the dates share"));
        learn(kind, 1, *learnt, Progress(observer, firstShare, 1));
        mData.cache->pooledPrior(kind, [&] { return learnt; });
    }
    if (!shared || learnt->isVain() || (learnt->isTiled() && sample.front() == step)) {
        mData.cache->get(kind, step, [&] { return result.model; });
    }
    return result;
}

std::shared_ptr<const PooledPrior> Dates::pooledPrior(Kind kind) {
    if (countOf(sampleOf(kind)) < rules::leastSharingDates) {
        return nullptr;
    }
    const std::shared_ptr<const PooledPrior> found = mData.cache->pooledPrior(kind, [&] {
        auto learnt = std::make_shared<PooledPrior>();
        OnlyCancel quiet(mObserver);
        learn(kind, 0, *learnt, Progress(quiet));
        return learnt;
    });
    return found->isVain() ? nullptr : found;
}

Model Dates::model(Kind kind, int step) {
    return mData.cache->get(kind, step, [&] {
        const std::shared_ptr<const PooledPrior> shared = pooledPrior(kind);
        const Problem problem = problemOf(kind, step);
        mObserver.setDate(mPanel.times[step].name);
        WithoutGuides filter(mObserver);
        const bool own = !shared || (shared->isTiled() && sampleOf(kind).front() == step);
        return own ? fit(problem, mSettings, filter).model : shared->apply(step, problem, mSettings, filter);
    });
}

} // namespace chs::series
