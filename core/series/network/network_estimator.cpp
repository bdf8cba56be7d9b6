#include "core/series/network/network_estimator.h"

#include "core/api/errors.h"
#include "core/series/network/pieces.h"
#include "core/series/network/spreads.h"

#include <algorithm>

namespace chs::series {
namespace {

// The moments to walk through, and the periods that each counts in.
struct Schedule {
    Schedule(const std::vector<Time>& known, const std::vector<Time>& periods) {
        std::map<double, std::pair<int, Time>> all;
        for (int t = 0; t < countOf(known); ++t) {
            all[known[t].middle()] = {t, known[t]};
        }
        std::vector<std::map<double, double>> weights(periods.size());
        for (std::size_t p = 0; p < periods.size(); ++p) {
            for (const Share share : sharesOf(known, periods[p])) {
                weights[p][known[share.step].middle()] = share.weight;
            }
            if (weights[p].empty()) {
                weights[p][periods[p].middle()] = 1;
                all.try_emplace(periods[p].middle(), -1, periods[p]);
            }
        }
        for (const auto& [middle, entry] : all) {
            moments.push_back({middle, entry.first});
            times.push_back(entry.second);
        }
        open.resize(moments.size());
        ending.resize(moments.size());
        for (std::size_t p = 0; p < periods.size(); ++p) {
            auto t = static_cast<std::size_t>(
                std::ranges::lower_bound(moments, weights[p].begin()->first, {}, &Moment::time) - moments.begin());
            for (const double end = weights[p].rbegin()->first; t < moments.size() && moments[t].time <= end; ++t) {
                open[t].emplace_back(p, weights[p][moments[t].time]);
            }
            ending[t - 1].push_back(p);
            needed = std::max(needed, t);
        }
    }

    std::vector<Moment> moments;
    std::vector<Time> times;
    std::vector<std::vector<std::pair<std::size_t, double>>> open;
    std::vector<std::vector<std::size_t>> ending;
    std::size_t needed = 0;
};

class NetworkEstimator final : public Estimator {
public:
    NetworkEstimator(const SeriesData& data, const PredictOptions& options, Workers& workers)
        : mNetwork(data, mSilence.log, workers), mFit(*data.network), mUncertain(options.uncertainty),
          mWorkers(workers) {
        if (mFit.theta.size() != mNetwork.parameterCount() || mFit.values.size() != countOf(mNetwork.readings)) {
            throw InputError(tr("The model does not agree with the data that it holds. Fit it again."));
        }
    }

    [[nodiscard]] int windowSide() const override { return 256; }

    void estimate(const Supports& targets, const std::vector<Time>& periods, const Progress& progress,
                  const EstimateSink& sink) override {
        const Schedule schedule(mNetwork.data.times(), periods);
        Estimate blank = Estimate::unknown(targets.count());
        std::vector<Walk> walks = walksOf(cut(targets, blank), schedule);
        std::vector<std::pair<Walk*, Pieces*>> batches;
        for (Walk& walk : walks) {
            std::ranges::for_each(walk.batches, [&](auto& batch) { batches.emplace_back(&walk, &*batch); });
        }
        for (std::size_t t = 0; t < schedule.needed; ++t) {
            mWorkers.forEach(countOf(walks), [&](Index k) { walks[k].state = &walks[k].chain->next(); });
            if (schedule.open[t].empty()) {
                continue;
            }
            const int step = schedule.moments[t].step;
            const double spread =
                step >= 0 ? mFit.spreads[step] : spreadAt(mNetwork.data.times(), mFit, schedule.moments[t].time);
            const Instant instant{schedule.moments[t].time, spread, std::pow(spread, mFit.theta[SpreadPower]),
                                  mNetwork.covariates->sliceAt(schedule.times[t])};
            mWorkers.forEach(countOf(batches), [&](Index k) {
                batches[k].second->add(*batches[k].first->chain, *batches[k].first->state, instant, schedule.open[t]);
            });
            for (const std::size_t period : schedule.ending[t]) {
                sink(period, gather(batches, period, blank));
            }
            progress.report((t + 1.0) / static_cast<double>(schedule.needed));
        }
    }

private:
    struct Walk {
        int patch = 0;
        std::optional<Chain> chain;
        const ChainState* state = nullptr;
        std::vector<std::optional<Pieces>> batches;
    };

    // By patch. It fills in the coverage and the sizes.
    std::map<int, std::vector<Piece>> cut(const Supports& targets, Estimate& blank) const {
        const FamilyModel& family = familyOf(mNetwork.scale.family);
        const Box& world = mNetwork.data.setting.world;
        const int least = mNetwork.covariates->columns().empty() ? 4 : 8;
        std::map<int, std::vector<Piece>> all;
        Shape scratch;
        for (Index i = 0; i < targets.count(); ++i) {
            mWorkers.checkCancelled();
            std::map<int, Piece> own;
            double covered = 0;
            double total = 0;
            for (Blob blob : blobsOf(targets, i, mNetwork.spacing / 3, least)) {
                Point& at = blob.centre;
                const auto inside = [&](const Box& box) { return box.contains({at.x, at.y, at.x, at.y}); };
                at.x = world.empty() || inside(mNetwork.domain) ? at.x : std::remainder(at.x, world.width());
                if (inside(mNetwork.reach)) {
                    covered += blob.weight;
                    blob.weight *= mNetwork.exposure ? std::fmax(mNetwork.exposure->interpolated(at), 1e-30) : 1;
                    total += blob.weight;
                    for (const auto& [patch, weight] : mNetwork.patchesAt(at)) {
                        own[patch].blobs.emplace_back(blob).weight *= weight;
                    }
                }
            }
            for (auto& [patch, piece] : own) {
                double sum = 0;
                std::ranges::for_each(piece.blobs, [&](const Blob& blob) { sum += blob.weight; });
                std::ranges::for_each(piece.blobs, [&](Blob& blob) { blob.weight /= sum; });
                all[patch].push_back({i, sum / total, std::move(piece.blobs)});
            }
            blank.coverage[i] = covered > 1 - 1e-6 ? 1 : covered;
            const Shape::Kind kind = targets.grid() != nullptr ? Shape::Kind::Polygon : targets.shape(i, scratch).kind;
            if (family.measured() ? kind != Shape::Kind::Points : mNetwork.exposure && kind == Shape::Kind::Polygon) {
                blank.sizes[i] = targets.measure(i) * blank.coverage[i];
            }
        }
        if (mNetwork.exposure) {
            blank.sizes.array() *= mNetwork.exposure->average(targets, 0, mWorkers).array().max(0);
        }
        return all;
    }

    std::vector<Walk> walksOf(std::map<int, std::vector<Piece>> all, const Schedule& schedule) const {
        constexpr double keptBytes = 3e8;
        constexpr Index batchSize = 256;
        std::vector<Walk> walks;
        for (const auto& entry : all) {
            walks.emplace_back().patch = entry.first;
        }
        mWorkers.forEach(countOf(walks), [&](Index k) {
            const Patch& patch = mNetwork.patches[walks[k].patch];
            walks[k].chain = mNetwork.chainOf(mFit, patch, mNetwork.mixtureOf(patch), schedule.moments,
                                              keptBytes / countOf(walks), mWorkers);
        });
        for (Walk& walk : walks) {
            const std::vector<Piece>& pieces = all[walk.patch];
            walk.batches.resize((pieces.size() + batchSize - 1) / batchSize);
            mWorkers.forRanges(countOf(pieces), batchSize, [&](Index begin, Index end) {
                walk.batches[begin / batchSize].emplace(mNetwork, mNetwork.patches[walk.patch], walk.chain->prior(),
                                                        std::vector(pieces.begin() + begin, pieces.begin() + end),
                                                        mUncertain);
            });
        }
        return walks;
    }

    // The errors of a target's pieces in different patches are taken to go together, which errs on the wide side.
    Estimate gather(const std::vector<std::pair<Walk*, Pieces*>>& batches, std::size_t period, Estimate result) const {
        Vector scatter = Vector::Zero(result.mean.size());
        result.mean = result.sd = (result.coverage.array() > 0).select(scatter, missing);
        for (const auto& batch : batches) {
            const Pieces::Sums sums = batch.second->take(period);
            for (Index p = 0; p < sums.mean.size(); ++p) {
                const Piece& piece = batch.second->pieces()[p];
                result.mean[piece.target] += piece.share * sums.mean[p];
                result.sd[piece.target] += piece.share * std::sqrt(std::max(sums.variance[p], 0.0));
                scatter[piece.target] += piece.share * sums.readingVariance[p];
            }
        }
        const FamilyModel& family = familyOf(mNetwork.scale.family);
        const double origin = family.fromNatural(0, mNetwork.units);
        const double factor = family.link() == Link::Log ? family.fromNatural(1, mNetwork.units) : mNetwork.units.scale;
        result.mean = origin + factor * result.mean.array();
        result.observationSd = factor * std::sqrt(mFit.inflation) * (result.sd.cwiseAbs2() + scatter).cwiseSqrt();
        result.sd *= factor * std::sqrt(mFit.inflation);
        return result;
    }

    Silence mSilence;
    Network mNetwork;
    const NetworkFit& mFit;
    bool mUncertain;
    Workers& mWorkers;
};

} // namespace

std::unique_ptr<Estimator> makeNetworkEstimator(const SeriesData& data, const PredictOptions& options,
                                                Workers& workers) {
    return std::make_unique<NetworkEstimator>(data, options, workers);
}

} // namespace chs::series
