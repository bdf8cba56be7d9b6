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
    Vector noise;  ///< The variance of a new measurement's error
    /// The reference source's noise, which the mean includes; only where the link is not the identity.
    Vector overdispersion;
    /// Departures from the normal's mean, for each draw.
    std::vector<Vector> draws;
    /// The targets that lie wholly beyond the model's domain.
    std::vector<Index> beyond;
};

/// The largest width and height of any cell, from a sample of them.
Point largestCell(const Grid& grid, const Window& window);

class FieldSource {
public:
    FieldSource() = default;
    FieldSource(const FieldSource&) = delete;
    FieldSource& operator=(const FieldSource&) = delete;
    FieldSource(FieldSource&&) = delete;
    FieldSource& operator=(FieldSource&&) = delete;
    virtual ~FieldSource() = default;

    /// True if the grid's cells can be predicted one window at a time. If so it gets ready for them.
    [[nodiscard]] virtual bool prepareFor(const Grid& grid, const Window& window) = 0;
    /// `small` promises that prepareFor() accepted these cells.
    [[nodiscard]] virtual FieldAverages predict(const Supports& targets, bool small, bool withDraws) = 0;
};

class FieldPredictor;

/// One that ends with the model's domain, and knows no chart.
class LatticeSource : public FieldSource {
public:
    /// Of the lattice that covers the whole domain.
    [[nodiscard]] virtual FieldPredictor& coarsest() = 0;
};

/// For a model with or without tiles. The arguments must outlive it.
std::unique_ptr<LatticeSource> makeLatticeSource(const View& view, const PredictOptions& options, Workers& workers);

/// From one lattice.
class FieldPredictor final : public LatticeSource {
public:
    /// Its arguments must outlive it.
    FieldPredictor(const View& view, const PredictOptions& options, Workers& workers);

    [[nodiscard]] bool prepareFor(const Grid& grid, const Window& window) override;
    [[nodiscard]] FieldAverages predict(const Supports& targets, bool small, bool withDraws) override;
    [[nodiscard]] FieldPredictor& coarsest() override { return *this; }
    /// For shapes that lie beyond the lattice. Draws need the size of the cells from which the shapes were cut.
    [[nodiscard]] FieldAverages predictBeyond(const Supports& targets, Point cell, bool withDraws);

private:
    /// What the splines and the predictors say of the targets. An empty vector stands for its neutral value.
    struct Start {
        FieldAverages field;
        std::unique_ptr<Design> design;
        bool linear = true; ///< If so, field.natural is still on the link's scale
        Vector gaps;        ///< The variance of what is unknown at a target, beside the fine variation
        Vector unresolvedAtPoints;
        Vector rainFactors;
    };

    /// Adds the link, the kept residuals, the fine variation, the noise and the draws.
    [[nodiscard]] FieldAverages complete(const Supports& targets, Start start, Point cell, bool withDraws);
    [[nodiscard]] double leastPair() const;
    [[nodiscard]] bool needsVariance() const { return mOptions.uncertainty || mView.link != Link::Identity; }
    [[nodiscard]] std::unique_ptr<Design> predictLinear(const Supports& targets, bool small, FieldAverages& result,
                                                        Vector& gaps);
    [[nodiscard]] std::unique_ptr<Design> predictByIntegration(const Supports& targets, FieldAverages& result,
                                                               Vector& gaps, Vector& rainFactors);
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
