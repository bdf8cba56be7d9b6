// Helpers for loops over millions of numbers.
#pragma once

#include "core/math/pages.h"
#include "core/math/workers.h"

#include <cmath>

namespace chs {

/// The log of a product of many factors between 1e-100 and 1e100, with few calls of log().
class LogProduct {
public:
    void operator*=(double factor) {
        mProduct *= factor;
        if (!(mProduct > 1e-150 && mProduct < 1e150)) {
            mSum += std::log(mProduct);
            mProduct = 1;
        }
    }
    [[nodiscard]] double value() const { return mSum + std::log(mProduct); }

private:
    double mSum = 0;
    double mProduct = 1;
};

inline void clear(Vector& values, Workers& workers) {
    preferLargePages(values);
    workers.forRanges(values.size(), 16 * cheapGrain,
                      [&](Index begin, Index end) { values.segment(begin, end - begin).setZero(); });
}

/// Element i is function(i).
template <typename Function> Vector tabulate(Index count, Workers& workers, const Function& function) {
    Vector values(count);
    preferLargePages(values);
    workers.forRanges(count, cheapGrain, [&](Index begin, Index end) {
        for (Index i = begin; i < end; ++i) {
            values[i] = function(i);
        }
    });
    return values;
}

} // namespace chs
