// What GDAL does not report of a GRIB file of edition 1.
#pragma once

#include <QByteArray>

#include <functional>
#include <vector>

namespace chs {

/// For each message, the seconds over which it is accumulated or averaged up to its valid time; 0 for an instant.
/// `read` gives up to so many bytes from a position. Empty if any message is of another edition.
std::vector<double> gribOneIntervals(const std::function<QByteArray(qint64 position, int count)>& read);

} // namespace chs
