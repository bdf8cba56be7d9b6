// Checks on a variable's values that need no model.
#pragma once

#include "core/api/problem.h"
#include "core/base/column.h"
#include "core/base/log.h"

namespace chs {

/// A copy of the values with NaN for all that cannot be used: those that are not finite, have no geometry, or can
/// only be an undeclared nodata marker. Throws InputError if none is left.
Column usableValues(const Variable& variable, Log& log);

/// Warns if a raster's values look like the codes of a few classes. `remedy` says what to do then.
void warnOfClassCodes(const Variable& variable, const Numbers& values, const std::string& remedy, Log& log);

/// Of the values that are not NaN.
struct Summary {
    template <typename Values> explicit Summary(const Eigen::DenseBase<Values>& values) {
        constexpr Index part = 4096;
        Sums sums;
        for (Index first = 0; first < values.size(); first += part) {
            add(values.derived().segment(first, std::min(part, values.size() - first)).matrix(), sums);
        }
    }

    /// True if the values differ by no more than rounding.
    [[nodiscard]] bool constant() const { return !(high - low > 1e-14 * std::abs(mean)); }

    Index count = 0;
    double low = infinity;
    double high = -infinity;
    double mean = 0;
    double sd = 0;

private:
    /// Of the differences from the first value.
    struct Sums {
        double first = 0;
        double sum = 0;
        double squares = 0;
    };

    void add(const Numbers& values, Sums& sums);
};

} // namespace chs
