// Values that a fit takes for undeclared nodata.
#pragma once

#include <span>
#include <vector>

namespace chs {

/// With NaN for each value that a fit would leave out as a marker, such as -9999 among small numbers.
std::vector<double> withoutMarkers(std::vector<double> values);
/// The same, in place.
void blankMarkers(std::span<double> values);

} // namespace chs
