// Cells as polygons, for rasters that cannot be laid in the frame as one smooth grid.
#pragma once

#include "plugin/input/frame.h"

#include <functional>

namespace chs::plugin {

class Run;

/// The position, in the raster's CRS, of the corner before a column and above a row.
using CornerAt = std::function<Point(int, int)>;

CornerAt cornersOf(const GridSpec& cells);

/// Calls `take` with the number in the window and the polygon of each cell that is `wanted`. Of a cell at the edge of
/// the Earth only the part on it counts, and one that is off it is left out.
void forEachCell(Run& run, const Projector& projector, const CornerAt& corner, const Window& window,
                 const std::function<bool(std::size_t)>& wanted, const std::function<void(std::size_t, Shape)>& take);

/// The points of an outline in the frame. One that is off the Earth is drawn in to its edge.
std::vector<Point> imagesOf(const Projector& projector, const Outline& outline);

/// Where an output grid lies in the frame.
struct Footprint {
    Box bounds;
    /// The shorter side of a typical cell.
    double cellSide = 0;
    /// False if its cells are polygons of their own.
    bool smooth = true;
};

/// Refuses a grid of which nothing can be transformed.
Footprint footprintOf(const Projector& projector, const GridSpec& cells);

} // namespace chs::plugin
