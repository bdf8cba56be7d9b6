// Cells and shapes seen alike, and the search among them.
#pragma once

#include "core/api/validate.h"

#include <optional>

namespace chs::validation {

Point centreOf(const Variable& variable, std::size_t index);
/// Area, length or number of points.
double measureOf(const Variable& variable, std::size_t index);
/// Positions of the values that are not missing.
std::vector<std::size_t> usedSupports(const Variable& variable);
/// The cell in which a position lies.
std::optional<std::size_t> cellAt(const Grid& grid, Point position);
/// Positions spread evenly over a shape, about `across` squared for a polygon; never none.
std::vector<Point> samplePoints(const Shape& shape, int across);

/// A k-d tree of numbered positions.
class NearestPoints {
public:
    struct Entry {
        Point position;
        std::size_t id = 0;
    };

    NearestPoints(std::vector<Entry> entries, const Observer& observer);
    /// The ids of the nearest `count`, nearest first.
    [[nodiscard]] std::vector<std::size_t> find(Point position, std::size_t count) const;

private:
    struct Search;
    void build(std::size_t from, std::size_t to, const Observer& observer);
    void visit(std::size_t from, std::size_t to, Search& search) const;

    std::vector<Entry> mEntries;
    /// For the entry in the middle of each range: whether it splits the range by x.
    std::vector<bool> mByX;
};

} // namespace chs::validation
