// A share of a raster, for one of several separate runs: a rectangle of a map, or some periods of a series.
#pragma once

#include "core/api/calendar.h"
#include "plugin/input/frame.h"

namespace chs::plugin {

class Algorithm;
class Run;

/// The parameter PART.
void addPart(Algorithm& algorithm);

/// The cells that this run is to write: all of them, unless PART is given. Part 1 holds the first cell.
Window partOf(const Run& run, const GridSpec& grid);
/// The same for periods. A part has none if there are fewer periods than its number.
std::vector<Time> partOf(const Run& run, const std::vector<Time>& periods);

} // namespace chs::plugin
