// An exact or categorical predictor: known everywhere, and averaged over each support without smoothing.
#pragma once

#include "core/geometry/surface.h"

namespace chs {

/// How far the effects, learnt over supports, may miss within them.
struct DetailVariance {
    /// Of `variances`: all at the side of a cell, and none at that of the data's supports.
    [[nodiscard]] double share(double side) const;
    [[nodiscard]] Vector over(const Supports& supports, Workers& workers) const;

    Surface variances;
    double cellSide = 0;
    double supportSide = 0;
};

/// Where some supports lie.
enum class Region { Domain, Beyond };

/// What takes a predictor's values to the standard units of its covariate.
struct Scaling {
    /// For a predictor of classes, the number of the class; it is missing for a code that the fit never met.
    [[nodiscard]] double standard(double value) const;
    /// The inverse of that, where there are no classes.
    [[nodiscard]] double original(double standard) const;
    /// The value under the power or the logarithm.
    [[nodiscard]] double transformed(double value) const;

    /// 1, a half for the square root, or 0 for the logarithm. It acts on the value plus the offset.
    double power = 1;
    double offset = 0;
    /// Of the transformed values.
    double centre = 0;
    double scale = 1;
    /// In standard units. Beyond these the effect is held level.
    double least = -infinity;
    double most = infinity;
    /// The code of each class.
    std::vector<double> codes;
};

/// Values that are known at points, in rising order of x and then of y.
struct PointValues {
    /// Missing unless the place is one of the points.
    [[nodiscard]] double at(Point place) const;

    std::vector<Point> places;
    std::vector<float> values;
};

struct Covariate {
    /// Terms that bend an exact predictor's effect.
    static constexpr int curveTerms = 5;

    int predictor = 0; ///< Position among all the predictors
    /// In standard units; or the class, where class 0 is the baseline.
    Surface surface;
    Scaling scaling;
    /// If the surface has been interpolated across gaps: the SD of its error, which is 0 where it was given.
    std::optional<Surface> errors;
    /// Of a predictor that was given at points. A support that is one of them takes its own value.
    PointValues points;
    /// A first estimate of the slope, by which the errors of the surface count against an observation.
    double roughSlope = 0;
    /// The range that it has at the data, in standard units.
    double lowestSeen = -infinity;
    double highestSeen = infinity;
    /// Categorical only: the share of each class.
    std::vector<double> shares;
    /// Exact with a smooth effect only: each curve term at evenly spaced values from `low` to `high`.
    Matrix curve;
    double low = 0;
    double high = 1;
    std::optional<DetailVariance> doubt;
    /// As `surface`, over a larger area. It serves only the places beyond the model's domain.
    std::optional<Surface> surroundings;

    [[nodiscard]] const Surface& widest() const { return surroundings ? *surroundings : surface; }
    [[nodiscard]] bool categorical() const { return !shares.empty(); }
    /// One for each class but the baseline; or else the slope, then the curve terms.
    [[nodiscard]] int columns() const {
        return categorical() ? countOf(shares) - 1 : 1 + static_cast<int>(curve.cols());
    }
    /// Column k for `count` values of the surface. Each column is zero on average, so a gap counts as average.
    void evaluate(int k, const float* values, Index count, double* out) const;
    /// supports x (columns + 1); the last column is the share of the support that has values.
    [[nodiscard]] Eigen::MatrixXf average(const Supports& supports, Workers& workers,
                                          Region region = Region::Domain) const;

    /// The SD of the covariate's own error over each support, in standard units. `known` is that last column.
    [[nodiscard]] Eigen::VectorXf errorsOver(const Supports& supports, const Eigen::VectorXf& known, Workers& workers,
                                             Region region = Region::Domain) const;
    /// Sets up sine terms, scaled like a cubic smoothing spline's and uncorrelated with the straight line.
    void addCurve(std::vector<float> sample);
};

/// The columns of all the covariates side by side. `gaps` receives the errorsOver() of each.
Eigen::MatrixXf covariateColumns(const std::vector<const Covariate*>& covariates, const Supports& supports,
                                 Workers& workers, Eigen::MatrixXf* gaps = nullptr, Region region = Region::Domain);

} // namespace chs
