// An exact or categorical predictor: known everywhere, and averaged over each support without smoothing.
#pragma once

#include "core/data/surface.h"

namespace chs {

/// How far the effects, learnt over supports, may miss within them.
struct DetailDoubt {
    /// Of `variances`: all at the side of a cell, and none at that of the data's supports.
    [[nodiscard]] double share(double side) const;
    [[nodiscard]] Vector over(const Supports& supports, Workers& workers) const;

    Surface variances;
    double cellSide = 0;
    double supportSide = 0;
};

/// Where some supports lie.
enum class Region { Domain, Beyond };

struct Covariate {
    /// Terms that bend an exact predictor's effect.
    static constexpr int curveTerms = 5;

    int predictor = 0; ///< Position among all the predictors
    /// Exact: (value - centre) / scale. Categorical: the class, where class 0 is the baseline.
    Surface surface;
    double centre = 0;
    double scale = 1;
    /// Categorical only: the share of each class.
    std::vector<double> shares;
    /// Exact with a smooth effect only: each curve term at evenly spaced values from `low` to `high`.
    Matrix curve;
    double low = 0;
    double high = 1;
    std::optional<DetailDoubt> doubt;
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

    /// Sets up sine terms, scaled like a cubic smoothing spline's and uncorrelated with the straight line.
    void addCurve(std::vector<float> sample);
};

/// The columns of all the covariates side by side. `gaps` receives, for each, the share of each support without values.
Eigen::MatrixXf covariateColumns(const std::vector<const Covariate*>& covariates, const Supports& supports,
                                 Workers& workers, Eigen::MatrixXf* gaps = nullptr, Region region = Region::Domain);

} // namespace chs
