#include "core/model/design/link_averages.h"

#include "core/math/bulk.h"

namespace chs {
namespace {

// Runs fill(begin, end, rows) on a few ranges and joins their rows.
SparseRows inParts(Index count, const std::function<void(Index, Index, SparseRows&)>& fill, Workers& workers) {
    constexpr Index mostParts = 16;
    const Index grain = count / mostParts + 1;
    std::vector<SparseRows> parts(mostParts);
    workers.forRanges(count, grain, [&](Index begin, Index end) { fill(begin, end, parts[begin / grain]); });
    SparseRows rows;
    for (const SparseRows& part : parts) {
        rows.append(part);
    }
    return rows;
}

} // namespace

Grid integrationGrid(const Basis& basis, int subdivisions) {
    const Lattice& lattice = basis.fields.front();
    return Grid::over(lattice.domain(), lattice.x.intervals * subdivisions, lattice.y.intervals * subdivisions);
}

LinkAverages::LinkAverages(const Basis& basis, const Grid& grid, Loadings terms, const Supports& supports,
                           const double* values, const Surface* exposure, Link link, Workers& workers)
    : mNodes(basis.nodes()), mLink(link),
      mCells(makeDesign(basis, Supports(grid), std::move(terms), {nullptr, false, nullptr}, workers)),
      mCoverage(Vector::Zero(supports.count())) {
    Vector density = Vector::Ones(mCells->rows());
    if (exposure != nullptr) {
        density = exposure->average(Supports(grid), 0, workers).cwiseMax(0);
        // Where nobody lives, area decides.
        density.array() += density.maxCoeff() > 0 ? 1e-12 * density.maxCoeff() : 1;
    }
    const auto fill = [&](Index begin, Index end, SparseRows& part) {
        Shape scratch;
        for (Index i = begin; i < end; ++i) {
            workers.checkCancelled();
            const std::size_t first = part.value.size();
            double total = 0;
            if (values == nullptr || std::isfinite(values[i])) {
                forEachCell(grid, supports.shape(i, scratch), [&](Index cell, double share) {
                    if (share > 0) {
                        part.add(static_cast<int>(cell), share * density[cell]);
                        total += share * density[cell];
                        mCoverage[i] += share;
                    }
                });
            }
            for (std::size_t e = first; e < part.value.size(); ++e) {
                part.value[e] /= total;
            }
            part.endRow();
        }
    };
    mShares = inParts(supports.count(), fill, workers);
}

Vector LinkAverages::mapped(double (*function)(Link, double, double), const Vector& mean, const Vector& variance,
                            Workers& workers) const {
    return tabulate(mean.size(), workers, [&](Index c) { return function(mLink, mean[c], variance[c]); });
}

Vector LinkAverages::naturalMeans(const Vector& mean, const Vector& variance, Workers& workers) const {
    const Vector natural = mapped(linkMean, mean, variance, workers);
    return Vector::NullaryExpr(mShares.rows(), [&](Index i) { return mShares.dot(i, natural.data()); });
}

SparseRows LinkAverages::rows(const Vector& mean, const Vector& variance, const Vector& factors,
                              Workers& workers) const {
    const Vector slopes = mapped(linkSlope, mean, variance, workers);
    const auto fill = [&](Index begin, Index end, SparseRows& part) {
        RowSum sum(mNodes);
        for (Index i = begin; i < end; ++i) {
            workers.checkCancelled();
            for (std::size_t e = mShares.start[i]; e < mShares.start[i + 1]; ++e) {
                mCells->addRow(mShares.index[e], factors[i] * mShares.value[e] * slopes[mShares.index[e]], sum);
            }
            sum.moveTo(part);
        }
    };
    return inParts(mShares.rows(), fill, workers);
}

void LinkAverages::addGradient(const Vector& mean, const Vector& variance, const Vector& factors, Vector& out,
                               Workers& workers) const {
    Vector weights = Vector::Zero(mean.size());
    for (Index i = 0; i < mShares.rows(); ++i) {
        mShares.scatter(i, factors[i], weights.data());
    }
    mCells->addTransposed(weights.cwiseProduct(mapped(linkSlope, mean, variance, workers)), out, workers);
}

} // namespace chs
