// The features of a layer as shapes in the frame.
#pragma once

#include "plugin/input/packed_geometries.h"
#include "plugin/input/variable_reader.h"

namespace chs::plugin {

struct FeatureShapes {
    const PackedGeometries* geometries;
    QgsCoordinateReferenceSystem crs;
    /// How many values each feature has.
    LongArray<double> counts;
    /// Only for a long table, where a feature that is left out counts once for each of its values.
    std::optional<std::size_t> rowsWithoutValue;
    /// Whether the shapes go into Variable::longShapes.
    bool packs;

    /// Fills in the shapes and what was skipped. Returns the position of each feature that was kept, or nothing if all
    /// lie far from what is `needed`.
    [[nodiscard]] std::optional<LongArray<std::size_t>>
    project(Run& run, const Frame& frame, const std::optional<Box>& needed, Reading& reading) const;
};

/// Such as "12 polygon(s), 3 point(s)".
QString supportText(const Variable& features);

} // namespace chs::plugin
