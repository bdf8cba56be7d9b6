// Prediction from a model of published figures.
#pragma once

#include "core/zones/tally.h"

#include <map>

namespace chs::zones {

/// Any shapes as polygons: a point becomes a speck, and a line a row of them.
std::vector<Shape> asPolygons(const std::vector<Shape>& shapes, const Geography& geography);

/// For each of `count` targets, its shares. `rowOf` gives a target's position, or -1.
class SharesByTarget {
public:
    SharesByTarget(const std::vector<const Allocation*>& zones, Index count, const std::function<Index(Index)>& rowOf);

    [[nodiscard]] std::span<const ShareOf> of(Index row) const {
        return std::span(mShares).subspan(mStarts[row], mStarts[row + 1] - mStarts[row]);
    }

private:
    std::vector<std::size_t> mStarts;
    std::vector<ShareOf> mShares;
};

/// The model must outlive it.
class ZonePredictor {
public:
    ZonePredictor(const ZoneModel& model, PredictOptions options, Workers& workers);

    /// Every call must give the same grid.
    [[nodiscard]] Prediction predict(const Grid& grid, const Window& window);
    [[nodiscard]] Prediction predict(const std::vector<Shape>& shapes, const std::vector<double>& sizes);

private:
    struct Request;

    [[nodiscard]] std::vector<Index> zonesAround(const Box& box) const;
    [[nodiscard]] Allocation allocate(Index zone, Targets targets) const;
    /// For a place that has no figure.
    [[nodiscard]] Allocation guess(const Shape& place, Targets targets) const;
    [[nodiscard]] Prediction figuresOf(const Request& request) const;

    const ZoneModel& mModel;
    PredictOptions mOptions;
    Workers& mWorkers;
    Cutter mCutter;
    PolygonIndex mZones;
    Allocator mAllocator;
    /// True for a density over land, whose map would otherwise put people in the sea.
    bool mConfined;
    /// Those of the last window, of which the next is likely to need many.
    std::map<Index, Allocation> mRecent;
};

} // namespace chs::zones
