#include "core/validate/held_out.h"

#include "core/api/errors.h"
#include "core/api/predict.h"
#include "core/simulation/random.h"
#include "core/stats/family/family.h"
#include "core/validate/sampling.h"
#include "core/validate/scores.h"

#include <algorithm>

namespace chs::validation {
namespace {

constexpr int cellsPerWindow = 1 << 20;

class Describer {
public:
    Describer(const Response& target, bool seen, std::uint64_t seed)
        : mTarget(target), mSeen(seen), mRandom(seed, 101) {}

    [[nodiscard]] bool needsQuantiles() const {
        return (!familyOf(mTarget.family).linear() || mTarget.range) && !familyOf(mTarget.family).binary();
    }

    /// From entry `k` of a prediction.
    void describe(HeldOut& item, const Prediction& prediction, std::size_t k) {
        if (familyOf(mTarget.family).binary()) {
            item.predicted = prediction.probability[k];
        } else if (familyOf(mTarget.family).counted()) {
            item.predicted = prediction.total[k];
            item.sd = item.predicted > 0 ? prediction.observationSd[k] * item.predicted / prediction.mean[k] : 0;
            fromQuantiles(item, prediction.observationQuantiles, k, 1);
        } else {
            describeQuantity(item, prediction, k);
        }
    }

private:
    void describeQuantity(HeldOut& item, const Prediction& prediction, std::size_t k) {
        const double scale = mTarget.aggregation == Aggregation::Total ? measureOf(mTarget, item.support) : 1;
        item.predicted = scale * prediction.mean[k];
        if (mTarget.noise == Noise::Known) {
            item.sd = std::hypot(scale * prediction.sd[k], knownSdsOf(mTarget)[item.support]);
        } else {
            item.sd = scale * (mSeen ? prediction.observationSd[k] : prediction.sd[k]);
        }
        if (needsQuantiles()) {
            fromQuantiles(item, mSeen ? prediction.observationQuantiles : prediction.quantiles, k, scale);
        } else {
            describeNormal(item);
        }
    }

    void fromQuantiles(HeldOut& item, const std::vector<std::vector<double>>& levels, std::size_t k, double scale) {
        std::vector<double> quantiles;
        quantiles.reserve(levels.size());
        for (const auto& level : levels) {
            quantiles.push_back(scale * level[k]);
        }
        describeQuantiles(item, quantiles, mRandom.uniform());
    }

    const Response& mTarget;
    bool mSeen;
    simulation::Random mRandom;
};

} // namespace

void predictHeldOut(const Model& model, const Response& target, bool seen, const FitOptions& options,
                    std::span<HeldOut> items, Observer& observer) {
    PredictOptions wanted;
    wanted.seed = options.seed;
    wanted.threads = options.threads;
    Describer describer(target, seen, options.seed + static_cast<std::uint64_t>(items.front().fold));
    if (target.grid && !target.atCentroids && !describer.needsQuantiles()) {
        const Grid& grid = *target.grid;
        const GridPredictor predictor(model, grid, wanted, observer);
        const auto columns = static_cast<std::size_t>(grid.columns());
        for (auto item = items.begin(); item != items.end();) {
            if (observer.cancelled()) {
                throw Cancelled();
            }
            const auto row = static_cast<int>(item->support / columns);
            const int rows = std::clamp(cellsPerWindow / grid.columns(), 1, grid.rows() - row);
            const Prediction prediction = predictor.predict({0, row, grid.columns(), rows});
            const std::size_t first = static_cast<std::size_t>(row) * columns;
            for (; item != items.end() && item->support - first < prediction.mean.size(); ++item) {
                describer.describe(*item, prediction, item->support - first);
            }
        }
        return;
    }
    std::vector<Shape> shapes;
    std::vector<double> sizes;
    for (const HeldOut& item : items) {
        // A model that takes supports for points is asked about points, unless the exposure depends on the shape.
        const bool asPoint = target.atCentroids && (!familyOf(target.family).counted() || !sizesOf(target).empty());
        shapes.push_back(asPoint ? Shape::point(centreOf(target, item.support)) : supportOf(target, item.support));
        if (!sizesOf(target).empty()) {
            sizes.push_back(sizesOf(target)[item.support]);
        }
    }
    if (describer.needsQuantiles()) {
        wanted.quantiles = quantileLevels();
    }
    const Prediction prediction = predictShapes(model, shapes, sizes, wanted, observer);
    for (std::size_t k = 0; k < items.size(); ++k) {
        describer.describe(items[k], prediction, k);
    }
}

} // namespace chs::validation
