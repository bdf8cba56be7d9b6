// Where the features of a layer lie.
#pragma once

#include "plugin/input/frame.h"

namespace chs {

/// Evenly spaced positions of the list, with the outermost. Refuses a list without a finite one.
Outline outlineOf(std::vector<Point> positions, const QgsCoordinateReferenceSystem& crs);
Outline outlineOf(const std::vector<std::optional<QgsGeometry>>& geometries, const QgsCoordinateReferenceSystem& crs);

} // namespace chs
