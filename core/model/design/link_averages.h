// Averages on the natural scale: t_i = h^-1(sum over cells c of P_ic h(g_c)), with g the field on a fine grid.
#pragma once

#include "core/model/design/covariate.h"
#include "core/model/design/design.h"
#include "core/stats/family/link.h"

namespace chs {

/// The grid whose cells split each knot interval of the first field `subdivisions` times each way.
Grid integrationGrid(const Basis& basis, int subdivisions);

class LinkAverages {
public:
    /// `terms.columns` belongs to the cells of `grid`. P_ic is the share of support i's exposure, or else of its
    /// area, that lies in cell c. Supports whose entry in `values` is not finite stay empty; null keeps all.
    LinkAverages(const Basis& basis, const Grid& grid, Loadings terms, const Supports& supports, const double* values,
                 const Surface* exposure, Link link, Workers& workers);

    [[nodiscard]] const Design& cells() const { return *mCells; }
    /// The share of each support that the grid covers.
    [[nodiscard]] const Vector& coverage() const { return mCoverage; }

    /// sum of P_ic E h(g_c), for normal g_c
    [[nodiscard]] Vector naturalMeans(const Vector& mean, const Vector& variance, Workers& workers) const;
    /// The expected derivative of each natural mean in the unknowns, times `factors`. The pattern is always the same.
    [[nodiscard]] SparseRows rows(const Vector& mean, const Vector& variance, const Vector& factors,
                                  Workers& workers) const;
    /// out += rows(mean, variance, factors)' 1
    void addGradient(const Vector& mean, const Vector& variance, const Vector& factors, Vector& out,
                     Workers& workers) const;

private:
    [[nodiscard]] Vector mapped(double (*function)(Link, double, double), const Vector& mean, const Vector& variance,
                                Workers& workers) const;

    int mNodes;
    Link mLink;
    std::unique_ptr<Design> mCells;
    SparseRows mShares;
    Vector mCoverage;
};

} // namespace chs
