// Values that a fit takes for undeclared nodata.
#pragma once

#include <span>

namespace chs {

/// Puts NaN for each value that a fit would leave out as a marker, such as -9999 among small numbers.
void blankMarkers(std::span<double> values);

} // namespace chs
