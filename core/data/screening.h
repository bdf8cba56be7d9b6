// Checks on a variable's values that need no model.
#pragma once

#include "core/api/problem.h"
#include "core/data/log.h"
#include "core/math/types.h"

namespace chs {

/// A copy of the values with NaN for all that cannot be used: those that are not finite, have no geometry, or can
/// only be an undeclared nodata marker. Throws InputError if none is left.
Vector usableValues(const Variable& variable, Log& log);

/// Warns if a raster's values look like the codes of a few classes. `remedy` says what to do then.
void warnOfClassCodes(const Variable& variable, const Vector& values, const std::string& remedy, Log& log);

/// Of the values that are not NaN.
struct Summary {
    explicit Summary(const Vector& values);

    /// True if the values differ by no more than rounding.
    [[nodiscard]] bool constant() const { return !(high - low > 1e-14 * std::abs(mean)); }

    Index count = 0;
    double low = infinity;
    double high = -infinity;
    double mean = 0;
    double sd = 0;
};

} // namespace chs
