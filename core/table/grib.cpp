#include "core/api/grib.h"

#include <algorithm>
#include <map>

namespace chs {
namespace {

// Positions from the start of a message, whose product definition follows eight bytes (WMO FM 92, sections 0 and 1).
constexpr int lengthAt = 4;
constexpr int editionAt = 7;
constexpr int unitAt = 25;
constexpr int startAt = 26;
constexpr int endAt = 27;
constexpr int rangeKindAt = 28;
constexpr int headerBytes = 29;
// Messages may be padded, or have a bulletin's heading.
constexpr int bytesSearched = 4096;

} // namespace

std::vector<double> gribOneIntervals(const std::function<QByteArray(qint64, int)>& read) {
    // Code table 4.
    static const std::map<int, double> seconds{{0, 60},     {1, 3600}, {2, 86400}, {10, 10800}, {11, 21600},
                                               {12, 43200}, {13, 900}, {14, 1800}, {254, 1}};
    std::vector<double> intervals;
    for (qint64 position = 0;;) {
        const QByteArray bytes = read(position, bytesSearched);
        const auto start = static_cast<int>(bytes.indexOf("GRIB"));
        if (start < 0 || start + headerBytes > bytes.size()) {
            return intervals;
        }
        const auto octet = [&](int k) -> int { return static_cast<unsigned char>(bytes[start + k]); };
        const int length = (octet(lengthAt) * 256 + octet(lengthAt + 1)) * 256 + octet(lengthAt + 2);
        if (octet(editionAt) != 1 || length < headerBytes) {
            return {};
        }
        // Code table 5: an extreme, a mean, a total or a difference.
        const bool ranges = octet(rangeKindAt) >= 2 && octet(rangeKindAt) <= 5 && seconds.contains(octet(unitAt));
        intervals.push_back(ranges ? std::max(octet(endAt) - octet(startAt), 0) * seconds.at(octet(unitAt)) : 0);
        position += start + length;
    }
}

} // namespace chs
