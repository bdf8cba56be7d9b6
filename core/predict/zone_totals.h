// Factors on the rates of targets that make their counts add up to those of the source zones.
#pragma once

#include "core/geometry/box_index.h"
#include "core/predict/view.h"

namespace chs {

/// A target belongs to the zone that holds its middle, which is how zonal statistics treat cells. Where the targets
/// fill a zone, their counts are scaled to its count exactly. Other targets take the zones' ratios of observed to
/// fitted.
class ZoneTotals {
public:
    /// The model must have zones, and outlive it.
    explicit ZoneTotals(const ModelData& data);

    /// Call it with all the targets, in any number of parts, before factors(). `counts` are the expected ones.
    void add(const Supports& targets, const Vector& counts, Workers& workers);
    [[nodiscard]] Vector factors(const Supports& targets, Workers& workers) const;

private:
    /// The zone of each target, or -1.
    [[nodiscard]] std::vector<Index> zonesOf(const Supports& targets, Workers& workers) const;
    [[nodiscard]] Index zoneAt(Point point) const;

    const ModelData& mData;
    const Variable& mZones;
    Supports mSupports;
    BoxIndex mIndex;
    Vector mCounts;
    Vector mAreas;
    /// Set once cells are added: these fill every zone that lies within their bounds.
    Box mCellBounds;
};

} // namespace chs
