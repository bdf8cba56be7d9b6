// The nearest of many points.
#pragma once

#include "core/api/geometry.h"
#include "core/api/long_array.h"
#include "core/api/observer.h"

namespace chs {

/// A k-d tree of numbered positions.
class NearestPoints {
public:
    struct Entry {
        Point position;
        std::size_t id = 0;
    };

    NearestPoints(LongArray<Entry> entries, const Observer& observer);
    /// The ids of the nearest `count`, nearest first.
    [[nodiscard]] std::vector<std::size_t> find(Point position, std::size_t count) const;

private:
    struct Search;
    void build(std::size_t from, std::size_t to, const Observer& observer);
    void visit(std::size_t from, std::size_t to, Search& search) const;

    LongArray<Entry> mEntries;
    /// For the entry in the middle of each range: whether it splits the range by x.
    std::vector<bool> mByX;
};

} // namespace chs
