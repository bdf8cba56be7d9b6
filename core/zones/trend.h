// The predictors' part of the field, and the shift with which a zone's atoms meet its figure.
#pragma once

#include "core/stats/family/link.h"
#include "core/zones/covariance.h"
#include "core/zones/geography.h"

namespace chs::zones {

/// How one predictor enters.
struct Columns {
    enum class Kind { Classes, Line, LogLine };

    static constexpr int ofLine = 2;

    Kind kind = Kind::Line;
    /// Classes have one column each, and a line has one. Each has one more for the gaps.
    int count = 0;
    /// A line's column is (f(value) - centre) / scale, held within low and high; f is log(value + offset) or none.
    double offset = 0;
    double centre = 0;
    double scale = 1;
    double low = -infinity;
    double high = infinity;

    [[nodiscard]] double standard(double value) const {
        const double own = kind == Kind::LogLine ? std::log(std::max(value, 0.0) + offset) : value;
        return std::clamp((own - centre) / scale, low, high);
    }
};

struct Trend {
    /// Calls visit(column, value) for the columns of one atom that are not zero. The first is the level.
    template <typename Visit> void forEachColumn(const float* values, const Visit& visit) const {
        visit(0, 1.0);
        int first = 1;
        for (const Columns& own : columns) {
            const float value = *values++;
            if (std::isnan(value)) {
                visit(first + own.count - 1, 1.0);
            } else if (own.kind == Columns::Kind::Classes) {
                visit(first + static_cast<int>(value), 1.0);
            } else {
                visit(first, own.standard(value));
            }
            first += own.count;
        }
    }
    /// For each atom.
    [[nodiscard]] Vector over(const Cut& cut) const;

    std::vector<Columns> columns; ///< For each predictor of the geography
    Vector effects;
    Matrix root; ///< Of the effects' posterior covariance
};

/// The s at which the weighted mean of h(field + s) is h(level).
double shiftTo(Link link, const Vector& field, const Vector& weights, double level);

/// A zone whose figure is at `level` on the link's scale, as the trend leaves it.
struct Departure {
    double shift = 0;
    /// Of each atom in the zone's mean, on the link's scale. They add up to 1.
    Vector shares;
    Vector columns; ///< Their means, by those shares
};

Departure departureOf(const Cut& cut, const Vector& weights, const Trend& trend, Link link, double level);

/// The sums of the atoms' values over each patch.
Vector byPatch(const Cut& cut, const Vector& values);
/// `shares` are those of the patches.
Outline outlineOf(const Cut& cut, const Vector& shares);

} // namespace chs::zones
