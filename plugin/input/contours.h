// Contour lines, whose value holds all along them and is not only their mean.
#pragma once

#include "plugin/input/variable_reader.h"

namespace chs::plugin {

/// Puts points along each line in its place, with the line's value. Other shapes, and the lines of a series, stay.
void sampleContours(Run& run, Reading& reading);

} // namespace chs::plugin
