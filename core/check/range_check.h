// The range of the finished map, beside that of the data.
#pragma once

#include "core/api/fit.h"
#include "core/data/dataset.h"

namespace chs {

/// What the check needs to know of the data.
struct RangeCheck {
    struct Source {
        std::string name;
        Range range;
    };

    /// Null if the map's range cannot be compared with the data's.
    static std::shared_ptr<const RangeCheck> of(const Dataset& dataset, const Model& model);

    /// The reference source, and then those that measure the same.
    std::vector<Source> sources;
    bool areal = false;
    /// True if the data are never negative, but the model allows it.
    bool mayTurnNegative = false;
    /// True if nothing but a lognormal distribution can have carried the map far from the data.
    bool onlyLognormal = false;
    /// Cells that stand in for the map, if none was made.
    std::optional<Grid> preview;
};

} // namespace chs
