// Cuts a shape along a line of the frame.
#pragma once

#include "core/api/geometry.h"

#include <utility>

namespace chs {

/// The parts where the coordinate is below the value, and the rest. Either may be empty. A ring that is cut may run
/// along the line and back, which changes no integral over it.
std::pair<Shape, Shape> split(const Shape& shape, double Point::*coordinate, double value);

} // namespace chs
