// The geometries of a layer as it holds them, from the reading of its features until their frame is known.
#pragma once

#include "core/api/geometry.h"
#include "core/api/long_array.h"

#include <qgsfeature.h>
#include <qgsgeometry.h>

#include <optional>

namespace chs::plugin {

/// In long arrays. A geometry is absent if it is invalid and to be skipped.
class PackedGeometries {
public:
    /// With one geometry for each feature.
    void add(const std::vector<QgsFeature>& features, const std::vector<std::optional<QgsGeometry>>& geometries);
    /// Leaves one that is present empty.
    void clear(std::size_t i);

    [[nodiscard]] std::size_t size() const { return mEntries.size(); }
    [[nodiscard]] QgsFeatureId id(std::size_t i) const { return mEntries[i].id; }
    /// Empty if the geometry is empty or absent.
    [[nodiscard]] const Box& bounds(std::size_t i) const { return mEntries[i].bounds; }
    [[nodiscard]] std::optional<QgsGeometry> at(std::size_t i) const;

private:
    struct Entry {
        QgsFeatureId id;
        Box bounds;
        std::size_t first;
        int bytes;
        bool present;
    };

    LongArray<Entry> mEntries;
    LongArray<char> mWkb;
};

} // namespace chs::plugin
