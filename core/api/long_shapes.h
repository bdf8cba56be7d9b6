// Shapes that may be too many for memory.
#pragma once

#include "core/api/geometry.h"
#include "core/api/long_array.h"

namespace chs {

/// A list of shapes in a few long arrays.
class LongShapes {
public:
    /// About what a Shape takes in memory, before its vertices.
    static constexpr double bytesInShape = 100;

    /// `id` is how messages refer to it.
    void add(const Shape& shape, long long id);

    [[nodiscard]] std::size_t size() const { return mEntries.size(); }
    [[nodiscard]] long long id(std::size_t i) const { return mEntries[i].id; }
    /// Builds it in `scratch`.
    const Shape& at(std::size_t i, Shape& scratch) const;
    /// What they would take as a vector of Shape.
    [[nodiscard]] double heldBytes() const;

private:
    struct Entry {
        std::size_t firstPart;
        long long id;
        int parts;
        Shape::Kind kind;
    };

    LongArray<Entry> mEntries;
    LongArray<std::size_t> mPartEnds;
    LongArray<Point> mVertices;
};

} // namespace chs
