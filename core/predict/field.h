// The posterior of the field's average over each target, on the link's scale and in standard units.
#pragma once

#include "core/predict/covariance.h"
#include "core/predict/residuals.h"

namespace chs {

struct FieldAverages {
    Vector coverage;
    /// The mean on the scale where averages are taken, which is that of the field itself for the identity link.
    Vector natural;
    /// The rest is empty if no uncertainty was asked for. The average is normal with this variance on the link's scale.
    Vector variance;
    Vector within; ///< The variance of a point about its target's average, if a new measurement sees it
    Vector spread; ///< The local factor on the noise; may be empty
    /// Departures from the normal's mean, for each draw.
    std::vector<Vector> draws;
};

class FieldPredictor {
public:
    /// Its arguments must outlive it.
    FieldPredictor(const View& view, const PredictOptions& options, Workers& workers);

    /// True if the grid's cells are small enough to be predicted one window at a time. If so it gets ready for them.
    [[nodiscard]] bool prepareFor(const Grid& grid, const Window& window);
    /// `small` promises that prepareFor() accepted these cells.
    [[nodiscard]] FieldAverages predict(const Supports& targets, bool small, bool withDraws);

private:
    [[nodiscard]] bool needsVariance() const { return mOptions.uncertainty || mView.link != Link::Identity; }
    [[nodiscard]] std::unique_ptr<Design> predictLinear(const Supports& targets, bool small, FieldAverages& result,
                                                        Vector& gaps);
    [[nodiscard]] std::unique_ptr<Design> predictByIntegration(const Supports& targets, FieldAverages& result,
                                                               Vector& gaps);
    /// What the splines leave out of each target.
    [[nodiscard]] Vector fineVariances(const Supports& targets, const Vector& spread) const;

    const View& mView;
    const PredictOptions& mOptions;
    Workers& mWorkers;
    Covariance mCovariance;
    Residuals mResiduals;
    Eigen::MatrixXf mDraws;
};

} // namespace chs
