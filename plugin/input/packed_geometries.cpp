#include "plugin/input/packed_geometries.h"

namespace chs::plugin {

void PackedGeometries::add(const std::vector<QgsFeature>& features,
                           const std::vector<std::optional<QgsGeometry>>& geometries) {
    for (std::size_t i = 0; i < features.size(); ++i) {
        const std::optional<QgsGeometry>& geometry = geometries[i];
        mEntries.push_back({features[i].id(), {}, mWkb.size(), 0, geometry.has_value()});
        if (geometry && !geometry->isEmpty()) {
            const QgsRectangle box = geometry->boundingBox();
            const QByteArray wkb = geometry->asWkb();
            mEntries.back().bounds = {box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum()};
            mEntries.back().bytes = static_cast<int>(wkb.size());
            mWkb.insert(mWkb.end(), wkb.begin(), wkb.end());
        }
    }
}

void PackedGeometries::clear(std::size_t i) {
    mEntries[i].bounds = {};
    mEntries[i].bytes = 0;
}

std::optional<QgsGeometry> PackedGeometries::at(std::size_t i) const {
    const Entry& entry = mEntries[i];
    QgsGeometry geometry;
    if (entry.bytes > 0) {
        geometry.fromWkb(QByteArray::fromRawData(&mWkb[entry.first], entry.bytes));
    }
    return entry.present ? std::optional(geometry) : std::nullopt;
}

} // namespace chs::plugin
