#include "core/series/anchors.h"

#include "core/api/errors.h"
#include "core/rules/series.h"
#include "core/series/stack/pooled_prior.h"
#include "core/series/stack/stack.h"

#include <algorithm>

namespace chs::series {
namespace {

// What the map of one long period changes, at each target.
struct Correction {
    Estimate before; ///< The mean of the short maps
    Estimate after;
};

// One wanted period, as its parts arrive.
struct Tally {
    std::optional<Estimate> plain;
    int waiting = 0;
    Vector shift;
    /// For each long period that it touches, summed: its part in that times the SD before and after.
    Vector sdBefore;
    Vector sdAfter;
    /// The share of it that is in corrected periods.
    double touched = 0;
    int anchors = 0;
};

class Anchored final : public Estimator {
public:
    Anchored(std::unique_ptr<Estimator> base, const SeriesData& data, PredictOptions options, Workers& workers)
        : mBase(std::move(base)), mData(data), mScale(Scale::of(data)), mOptions(std::move(options)), mWorkers(workers),
          mDates(workers.observer()), mAnchors(anchorPeriods(data)), mAnchorOf(data.times().size(), -1) {
        for (int a = 0; a < countOf(mAnchors); ++a) {
            for (const Share share : mShares.emplace_back(sharesOf(data.times(), mAnchors[a]))) {
                mAnchorOf[share.step] = a;
            }
        }
        if (data.network) {
            completeMeans();
        }
    }

    [[nodiscard]] int windowSide() const override { return std::min(mBase->windowSide(), 512); }

    // The base is asked for the wanted periods, and for each long period that they touch with all its times.
    void estimate(const Supports& targets, const std::vector<Time>& periods, const Progress& progress,
                  const EstimateSink& sink) override {
        std::vector<Time> asked = periods;
        std::vector<Tally> tallies(periods.size());
        std::map<int, std::map<std::size_t, Shares>> users;
        for (std::size_t p = 0; p < periods.size(); ++p) {
            for (const Share share : sharesOf(mData.times(), periods[p])) {
                if (const int a = mAnchorOf[share.step]; a >= 0) {
                    tallies[p].waiting += users[a].contains(p) ? 0 : 1;
                    users[a][p].push_back(share);
                }
            }
        }
        std::vector<std::pair<int, int>> parts;
        for (const auto& entry : users) {
            parts.emplace_back(entry.first, -1);
            asked.push_back(mAnchors[entry.first]);
            for (const Share share : mShares[entry.first]) {
                parts.emplace_back(entry.first, share.step);
                asked.push_back(mData.times()[share.step]);
            }
        }
        const auto release = [&](std::size_t p) {
            if (tallies[p].plain && tallies[p].waiting == 0) {
                sink(p, finish(std::exchange(tallies[p], {})));
            }
        };
        std::map<int, std::map<int, Estimate>> held;
        mBase->estimate(targets, asked, progress, [&](std::size_t k, Estimate estimate) {
            if (k < periods.size()) {
                tallies[k].plain = std::move(estimate);
                release(k);
                return;
            }
            const auto [a, step] = parts[k - periods.size()];
            held[a][step] = std::move(estimate);
            if (held[a].size() > mShares[a].size()) {
                const std::map<int, Estimate> all = std::move(held.extract(a).mapped());
                const Correction correction = correctionOf(a, all.at(-1), targets);
                const Vector whole = claimOf(all, mShares[a]);
                for (const auto& [p, shares] : users[a]) {
                    add(tallies[p], correction, claimOf(all, shares), whole, shares);
                    release(p);
                }
            }
        });
    }

private:
    // Stations with gaps would give the means of other days than the long source's.
    void completeMeans() {
        for (const Shares& shares : mShares) {
            mMeans.push_back(mData.reference().meanOver(shares));
        }
        mBase->estimate(Supports::of(mData.reference().layer), mAnchors, Progress(mSilence.nobody),
                        [&](std::size_t a, const Estimate& estimate) {
                            const Panel& panel = mData.reference();
                            std::vector<double> weights(mMeans[a].size());
                            for (const auto [step, weight] : mShares[a]) {
                                const std::vector<double> values = panel.meanOver({{step, 1}});
                                for (std::size_t i = 0; i < values.size(); ++i) {
                                    weights[i] += std::isnan(values[i]) ? 0 : weight;
                                }
                            }
                            for (std::size_t i = 0; i < weights.size(); ++i) {
                                if (weights[i] < 1 - 1e-9 && !std::isnan(mMeans[a][i])) {
                                    mMeans[a][i] = estimate.mean[static_cast<Index>(i)];
                                }
                            }
                        });
    }

    [[nodiscard]] Problem problemOf(int a) const {
        Response reference = mData.reference().responseOver(mShares[a]);
        if (mData.network) {
            reference.values = mMeans[a];
        }
        reference.censoring = {};
        Problem problem = problemOver(mData, mAnchors[a], std::move(reference), Use::Anchor);
        // Means of rain have no zeros, and on the log scale the driest would settle the bias.
        for (Response& response : problem.responses) {
            response.family = mScale.family == Family::Rain ? Family::Rain : response.family;
        }
        if (problem.responses.size() > 1 && isExact(problem.responses[1])) {
            std::swap(problem.responses[0], problem.responses[1]);
        }
        return problem;
    }

    // Null if each period is fitted afresh.
    [[nodiscard]] std::shared_ptr<const PooledPrior> pooledPrior(const FitOptions& options) const {
        const int count = countOf(mAnchors);
        if (count < rules::leastSharingDates) {
            return nullptr;
        }
        const std::shared_ptr<const PooledPrior> found = mData.cache->pooledPrior(FitCache::Kind::Anchor, [&] {
            std::vector<int> sample(std::min(count, rules::mostStudiedDates));
            for (int k = 0; k < countOf(sample); ++k) {
                sample[k] = k * count / countOf(sample);
            }
            PooledPrior::setFreshApart(sample);
            auto learnt = std::make_shared<PooledPrior>();
            OnlyCancel quiet(mDates);
            learnt->learn(
                sample, 0, count, [&](int a) { return problemOf(a); }, options, quiet, Progress(quiet));
            return learnt;
        });
        return found->isVain() ? nullptr : found;
    }

    Model modelOf(int a, const Problem& problem) {
        return mData.cache->get(FitCache::Kind::Anchor, a, [&] {
            FitOptions options = mData.options;
            options.threads = mOptions.threads;
            const std::shared_ptr<const PooledPrior> shared = pooledPrior(options);
            return shared ? shared->apply(a, problem, options, mDates) : fit(problem, options, mDates).model;
        });
    }

    Correction correctionOf(int a, const Estimate& before, const Supports& targets) {
        mDates.setDate(mAnchors[a].name);
        const Problem problem = problemOf(a);
        Correction correction{before, before};
        try {
            if (problem.responses.size() > 1) {
                correction.after =
                    estimateFrom(modelOf(a, problem), targets, mData.setting.world, mOptions, mWorkers.observer());
            }
        } catch (const FitError& error) {
            mDates.warning(tr("The maps are not tied to the longer period: %1", error.what()));
        }
        const auto known = correction.after.mean.array().isFinite().eval();
        correction.after.sd = known.select(correction.after.sd, before.sd);
        correction.after.mean = known.select(correction.after.mean, before.mean);
        return correction;
    }

    // A time takes its part of a correction by its amount, if it is positive, or else by its doubt; a dry day gets
    // none.
    [[nodiscard]] Vector claimOf(const std::map<int, Estimate>& all, const Shares& shares) const {
        const bool positive = mScale.link == Link::Log || mScale.link == Link::Square;
        Vector sum = Vector::Zero(all.at(-1).mean.size());
        for (const auto [step, weight] : shares) {
            sum += weight * (positive ? all.at(step).mean : all.at(step).sd);
        }
        return sum;
    }

    static void add(Tally& tally, const Correction& correction, const Vector& claim, const Vector& whole,
                    const Shares& shares) {
        double share = 0;
        std::ranges::for_each(shares, [&](Share own) { share += own.weight; });
        const Vector part = (whole.array() > 0).select(claim.cwiseQuotient(whole), share);
        if (tally.anchors++ == 0) {
            tally.shift = tally.sdBefore = tally.sdAfter = Vector::Zero(part.size());
        }
        tally.shift += part.cwiseProduct(correction.after.mean - correction.before.mean);
        tally.sdBefore += part.cwiseProduct(correction.before.sd);
        tally.sdAfter += part.cwiseProduct(correction.after.sd);
        tally.touched += share;
        --tally.waiting;
    }

    // Within one long period, the doubt of its mean is exchanged for that of its map. Over several, all doubt is
    // taken to shrink as theirs does.
    [[nodiscard]] Estimate finish(Tally tally) const {
        Estimate result = std::move(*tally.plain);
        if (tally.anchors == 0) {
            return result;
        }
        const Vector scatter = (result.observationSd.cwiseAbs2() - result.sd.cwiseAbs2()).cwiseMax(0);
        result.mean += tally.shift;
        if (mScale.link == Link::Probit) {
            result.mean = result.mean.array().isNaN().select(
                result.mean, result.mean.cwiseMax(mScale.range.low).cwiseMin(mScale.range.high));
        }
        if (tally.anchors == 1) {
            result.sd = ((result.sd.cwiseAbs2() - tally.sdBefore.cwiseAbs2()).cwiseMax(0) + tally.sdAfter.cwiseAbs2())
                            .cwiseSqrt();
        } else {
            const Vector ratio = (tally.sdBefore.array() > 0).select(tally.sdAfter.cwiseQuotient(tally.sdBefore), 1);
            result.sd.array() *= 1 + tally.touched * (ratio.array() - 1);
        }
        result.observationSd = (result.sd.cwiseAbs2() + scatter).cwiseSqrt();
        return result;
    }

    std::unique_ptr<Estimator> mBase;
    const SeriesData& mData;
    Scale mScale;
    PredictOptions mOptions;
    Workers& mWorkers;
    DateObserver mDates;
    Silence mSilence;
    std::vector<Time> mAnchors;
    /// For each time, the long period that holds it, or -1.
    std::vector<int> mAnchorOf;
    /// For each long period, its times, and the means of stations over them.
    std::vector<Shares> mShares;
    std::vector<std::vector<double>> mMeans;
};

} // namespace

bool isExact(const Response& source) {
    return source.noise == Noise::None && source.bias == Bias::Automatic;
}

std::vector<Time> anchorPeriods(const SeriesData& data) {
    const auto source = std::ranges::find(data.uses, Use::Anchor);
    std::vector<Time> periods;
    if (source == data.uses.end()) {
        return periods;
    }
    const double gap = typicalGap(data.times());
    for (const Time& period : data.responses[source - data.uses.begin()].times) {
        const Shares shares = sharesOf(data.times(), period);
        double covered = 0;
        for (const Share share : shares) {
            const double duration = data.times()[share.step].duration();
            covered += duration > 0 ? duration : gap;
        }
        if (shares.size() > 1 && covered >= rules::leastCover * period.duration() &&
            (periods.empty() || periods.back().end <= period.start)) {
            periods.push_back(period);
        }
    }
    return periods;
}

std::unique_ptr<Estimator> anchored(std::unique_ptr<Estimator> base, const SeriesData& data,
                                    const PredictOptions& options, Workers& workers) {
    return std::make_unique<Anchored>(std::move(base), data, options, workers);
}

} // namespace chs::series
