// What the model of a series holds: its data, and what was learnt from them. The rest is worked out when it is needed.
#pragma once

#include "core/series/panel.h"

#include <map>
#include <mutex>

namespace chs {
namespace series {

/// How a further response is used.
enum class Use {
    Joint,     ///< It measures the field at each time
    Predictor, ///< It has no times, or is a grid beside stations
    Anchor     ///< Its periods are longer, and the maps are made to add up to them
};

/// What was learnt of a network of stations.
struct NetworkFit {
    Vector theta;
    /// For each time, the factor on the SD of all that passes.
    Vector spreads;
    /// In seconds, that in which they decay; and the factor on predicted variances for the doubt in them.
    double spreadTime = 1;
    double inflation = 1;
    /// For each reading, the normal value that stands for it and its variance apart from the noise.
    Vector values;
    Vector variances;
};

class PooledPrior;

/// Keeps the maps of single dates, up to a bound on their size, and what the dates of each kind share.
class FitCache {
public:
    enum class Kind {
        Plain,   ///< From the date's own values
        Guided,  ///< With the other dates as predictors
        Filled,  ///< From its values and those of the guided fit
        Between, ///< From the values that the dates around it suggest
        Anchor
    };

    Model get(Kind kind, int step, const std::function<Model()>& make);
    std::shared_ptr<const PooledPrior> pooledPrior(Kind kind,
                                                   const std::function<std::shared_ptr<const PooledPrior>()>& learn);

private:
    std::recursive_mutex mMutex;
    std::map<std::pair<Kind, int>, Model> mModels;
    std::map<Kind, std::shared_ptr<const PooledPrior>> mPooledPriors;
    double mBytes = 0;
};

} // namespace series

struct SeriesData {
    [[nodiscard]] const series::Panel& reference() const { return responses.front(); }
    [[nodiscard]] const std::vector<Time>& times() const { return reference().times; }

    /// Further sources that were totals over other periods have been scaled to those of the reference.
    std::vector<series::Panel> responses;
    std::vector<series::Use> uses;
    std::vector<series::Panel> predictors;
    /// The exposure, the output and the world; it has no responses or predictors.
    Problem setting;
    FitOptions options;
    bool calendar = true;
    /// Unset if the series is mapped date by date.
    std::optional<series::NetworkFit> network;

    std::shared_ptr<series::FitCache> cache = std::make_shared<series::FitCache>();
};

} // namespace chs
