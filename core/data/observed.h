// One variable after screening: its supports, and its usable values as its family has read them.
#pragma once

#include "core/data/screening.h"
#include "core/geometry/supports.h"

namespace chs {

/// Where the usable values of a variable lie.
struct Footprint {
    Footprint() = default;
    Footprint(const Supports& supports, const Numbers& values);

    Index count = 0;
    Box bounds;
    bool areal = false; ///< Cells or polygons
    /// The side of the smaller supports; or, for points and lines, the distance between neighbours.
    double resolution = 0;
};

/// An empty vector stands for its neutral value in every row.
struct Observed {
    Observed() = default;
    /// `values` has NaN for all that cannot be used. Throws InputError if the known SDs do not suit them.
    Observed(const Variable& variable, Column values);

    /// Call it once it is settled which values are used, and again whenever that changes.
    void survey();
    /// Marks some rows as known only to lie beyond their values. Returns how many.
    Index censor(const std::function<bool(Index)>& chosen, Censoring side);
    /// True for even, upright cells whose values all have the same error.
    [[nodiscard]] bool isEvenRaster() const;
    /// The same, without gaps.
    [[nodiscard]] bool isPlainRaster() const { return isEvenRaster() && footprint.count == y.size(); }
    /// True for shapes that are all of this kind.
    [[nodiscard]] bool holdsOnly(Shape::Kind kind) const;
    /// True for cells of rain to which the user has ascribed no error.
    [[nodiscard]] bool isRainRaster() const {
        return family == Family::Rain && layer.grid && known.size() == 0 &&
               (layer.noise == Noise::Automatic || layer.noise == Noise::None);
    }
    [[nodiscard]] bool isCensored(Index i) const { return censored ? sizes[i] != 1 : suppressed && y[i] < 0; }
    /// Of counts: the middle of the range of one that is suppressed.
    [[nodiscard]] static double usualCount(double count) { return count < 0 ? (-count - 1) / 2 : count; }
    [[nodiscard]] Supports supports() const { return centroids.empty() ? Supports::of(layer) : Supports(centroids); }
    /// The area, length or number of points of each support that is used, and 1 for the others.
    [[nodiscard]] Column measures() const;

    Variable layer;               ///< Name, supports and kind of noise; its values are in `y`
    std::vector<Shape> centroids; ///< For the paper's naive model
    Footprint footprint;
    Family family = Family::Continuous;
    Aggregation aggregation = Aggregation::Mean;

    Range range;
    Bias bias = Bias::Automatic;
    std::optional<double> blur; ///< As Response::blur

    /// NaN in rows that are not used. A count that is known only to lie below a limit is held as minus that limit.
    Column y;
    Column sizes;    ///< Exposure or number of trials; or, if any value is censored, as for censoredLikelihood()
    Column known;    ///< Known variances of y
    Column totals;   ///< The measure that each total was divided by
    Column stranded; ///< Counts that are not used for want of an exposure, and NaN elsewhere
    /// For noise in inverse proportion to area: the mean measure, and each row's factor on the variance there.
    double noiseMeasure = 0;
    Column shape;

    bool punctual = false; ///< It measures at points, and so sees all the fine variation
    bool censored = false;
    bool suppressed = false; ///< Counts with limits
    bool ownSizes = false;   ///< Counts with an exposure or trials of their own
    bool neverNegative = false;
    bool perArea = false; ///< Counts whose exposure is the area
};

} // namespace chs
