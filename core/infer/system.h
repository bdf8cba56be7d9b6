// The normal posterior of x given theta, with each source's targets as its data.
//
// The targets have covariance C = A G Q^-1 G A' + D. With K = [Q + G A' D^-1 A G, G A'; A G, -D] (narrow rows in the
// corner, wide rows in the border),
//
//   2 log p(targets | theta) = log det Q - log |det K| - sum over narrow rows of log D - targets' C^-1 targets.
#pragma once

#include "core/model/hierarchy.h"
#include "core/model/model_data.h"

namespace chs {

/// The posterior at one source's rows.
struct RowMoments {
    Vector mean;     ///< Of a_i' G x
    Vector variance; ///< Of a_i' G x
    Vector alpha;    ///< C^-1 targets
    Vector c;        ///< The diagonal of C^-1; 0 in unused rows
};

class System {
public:
    /// The hierarchy must outlive it, and keep its structure.
    System(const Hierarchy& hierarchy, Workers& workers);

    /// False if the matrix is too near singular at this theta.
    [[nodiscard]] bool factor(const Vector& theta);
    [[nodiscard]] const Vector& theta() const { return mTheta; }
    [[nodiscard]] double logLikelihood() const { return mLogLikelihood; }
    [[nodiscard]] Vector mean() const { return mSolution.head(mHierarchy.basis.nodes()); }
    [[nodiscard]] Gaussian& gaussian() { return mGaussian; }
    [[nodiscard]] const Gaussian& gaussian() const { return mGaussian; }
    /// The right-hand side that gives the posterior mean if one source's targets are `data` and all others zero.
    [[nodiscard]] Vector rightSide(int source, const Vector& data) const;
    /// What other targets of one source would give, if all other sources' were zero.
    struct Answer {
        Vector mean;      ///< Of x
        Vector residuals; ///< The targets less their fitted values
        Vector alpha;
    };
    [[nodiscard]] Answer answer(int source, const Vector& targets) const;
    /// The sum of a_i b_i / D_i over the narrow rows that are used.
    [[nodiscard]] double weightedProduct(int source, const Vector& a, const Vector& b) const {
        return mSums[source].scale * a.cwiseProduct(mSums[source].weights).dot(b);
    }

    /// What follows needs this after each factor().
    void invert();
    [[nodiscard]] const Vector& inverse() const { return mInverse; }
    [[nodiscard]] const RowMoments& rows(int source) const { return mRows[source]; }
    /// diag(A G S G A') for the narrow rows of a design that the layout has room for.
    [[nodiscard]] Vector variances(const Design& design, const Vector& multipliers) const;
    /// With the covariance multiplied by `widening`.
    [[nodiscard]] Precision precision(double widening) const;
    /// A square root of the covariance of the fixed effects.
    [[nodiscard]] Matrix fixedRoot() const;
    /// The derivative of the log likelihood in a slope.
    [[nodiscard]] double slopeScore(const Slope& slope) const;

private:
    /// Sufficient statistics of the narrow rows, for the weights scale * weights.
    struct Sums {
        int version = -1;
        double scale = 1;
        Index firstRow = -1; ///< That has a weight
        Index count = 0;
        Index firstWide = 0; ///< Among the wide rows of all sources
        Vector weights;
        Recycled gram;
        Vector side;
        double squares = 0;
        double logWeights = 0;
    };

    void summarise(const Source& source, const Variances& variances, Sums& sums);
    void findRows(int source);

    const Hierarchy& mHierarchy;
    Workers& mWorkers;
    Gaussian mGaussian;
    std::vector<Sums> mSums;
    std::vector<RowMoments> mRows;
    Vector mTheta;
    Vector mSolution;
    Recycled mInverse;
    double mLogLikelihood = 0;
};

} // namespace chs
