// One of several rectangles that share out the cells of a raster among separate runs.
#pragma once

#include "plugin/input/frame.h"

namespace chs {

class Algorithm;
class Run;

/// The parameter PART.
void addPart(Algorithm& algorithm);

/// The cells that this run is to write: all of them, unless PART is given. Part 1 holds the first cell.
Window partOf(const Run& run, const GridSpec& grid);

} // namespace chs
