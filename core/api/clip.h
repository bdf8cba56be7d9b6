// The area to which maps are clipped.
#pragma once

#include "core/api/observer.h"
#include "core/api/problem.h"

#include <memory>

namespace chs {

class Clip {
public:
    /// The area is that of all the variables' cells and polygons that have a value at any time.
    explicit Clip(const std::vector<const Variable*>& variables);

    /// For each cell, row by row: true if any part of it lies in the area, so that no part of a total is lost.
    [[nodiscard]] std::vector<bool> keeps(const Grid& cells, int threads, Observer& observer) const;

private:
    struct Parts;
    std::shared_ptr<const Parts> mParts;
};

} // namespace chs
