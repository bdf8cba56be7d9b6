// Where the features of a layer lie, and whether that is believable.
#pragma once

#include "core/api/problem.h"
#include "plugin/input/frame.h"
#include "plugin/input/packed_geometries.h"

namespace chs::plugin {

/// Evenly spaced positions of the list, with the outermost. Refuses a list without a finite one.
Outline outlineOf(LongArray<Point> positions, const QgsCoordinateReferenceSystem& crs);
Outline outlineOf(const PackedGeometries& geometries, const QgsCoordinateReferenceSystem& crs);

/// Empties the geometry of each feature that has a count of no values and lies far from all that have one, such as a
/// blank row at 0, 0, or reaches far round them all, as a row for the whole country does. Those nearby stay, since
/// their places are to be mapped.
void dropIdleStrays(PackedGeometries& geometries, std::span<const double> counts);

/// Finds degrees that are labelled with a projected CRS. Refuses them where that is plain, unless the user has
/// `insisted` on the CRS; and otherwise returns a warning, or nothing.
QString doubtOfCrs(const Outline& outline, bool insisted);

/// The ids of features that lie far from all the others, such as a point at 0, 0 for unknown coordinates. They would
/// stretch the model over the empty space between.
QStringList straysAmong(const Variable& features);

} // namespace chs::plugin
