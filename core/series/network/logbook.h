// The readings of a network's stations after screening, by time, in a few bytes for each.
#pragma once

#include "core/series/estimator.h"

namespace chs::series {

class Logbook {
public:
    struct Entry {
        int station = 0;
        int source = 0; ///< Among the joint ones
        /// In standard units, or a count.
        Datum datum;
        double known = 0; ///< Variance
        /// Null if the datum is t itself.
        const Likelihood* likelihood = nullptr;
    };

    void reserve(std::size_t count);
    void add(const Entry& entry);

    [[nodiscard]] std::size_t size() const { return mValues.size(); }
    [[nodiscard]] Entry operator[](Index i) const {
        const Origin& origin = mOrigins[mOriginOf[i]];
        return {origin.station,
                origin.source,
                {mValues[i], mSizes.empty() ? 1 : mSizes[i]},
                mKnown.empty() ? 0 : mKnown[i],
                origin.likelihood};
    }

private:
    /// What many readings have in common.
    struct Origin {
        int station = 0;
        int source = 0;
        const Likelihood* likelihood = nullptr;
    };

    std::vector<Origin> mOrigins;
    /// For each station, its positions among the origins.
    std::vector<std::vector<int>> mOriginsAt;
    std::vector<int> mOriginOf;
    std::vector<double> mValues;
    /// Empty while all are 1, and 0.
    std::vector<double> mSizes;
    std::vector<double> mKnown;
};

/// What the joint sources of a series of points come to.
struct Stations {
    /// Throws InputError.
    Stations(const SeriesData& data, Log& log, Workers& workers);

    Scale scale;
    Units units;
    /// Positions among the responses.
    std::vector<int> sources;
    std::vector<Point> stations;
    std::shared_ptr<const Surface> exposure;
    Logbook readings;
    /// Where those of each time start, and then their number.
    std::vector<Index> starts;
};

} // namespace chs::series
