#include "core/infer/system.h"

#include "core/math/bulk.h"
#include "core/math/small.h"

#include <algorithm>

namespace chs {
namespace {

// Stands for an infinite variance in a wide row.
constexpr double vague = 1e12;

} // namespace

System::System(const Hierarchy& hierarchy, Workers& workers)
    : mHierarchy(hierarchy), mWorkers(workers), mGaussian(hierarchy.structure, workers),
      mSums(hierarchy.sources.size()), mRows(hierarchy.sources.size()) {
    for (std::size_t s = 1; s < mSums.size(); ++s) {
        mSums[s].firstWide = mSums[s - 1].firstWide + hierarchy.sources[s - 1].design->wideRows().rows();
    }
}

void System::summarise(const Source& source, const Variances& variances, Sums& sums) {
    if (sums.version == source.version && (sums.count == 0 || variances.proportional())) {
        sums.scale = sums.count == 0 ? 1 : 1 / (variances.total(sums.firstRow) * sums.weights[sums.firstRow]);
        return;
    }
    Vector& weights = sums.weights;
    resizeLarge(weights, source.rows());
    weights.setOnes();
    for (const Index i : source.design->wideNumbers()) {
        weights[i] = 0;
    }
    Vector weighted;
    resizeLarge(weighted, source.rows());
    sums.squares = mWorkers.sumRanges(source.rows(), cheapGrain, [&](Index begin, Index end) {
        double sum = 0;
        for (Index i = begin; i < end; ++i) {
            const double target = source.target(i);
            weights[i] = weights[i] > 0 && source.used(i) ? 1 / variances.total(i) : 0;
            weighted[i] = weights[i] * target;
            sum += weighted[i] * target;
        }
        return sum;
    });
    sums.logWeights = mWorkers.sumRanges(source.rows(), cheapGrain, [&](Index begin, Index end) {
        LogProduct product;
        std::for_each(&weights[begin], &weights[begin] + (end - begin), [&](double w) { product *= w > 0 ? w : 1; });
        return product.value();
    });
    sums.count = (weights.array() > 0).count();
    sums.firstRow = std::find_if(weights.begin(), weights.end(), [](double w) { return w > 0; }) - weights.begin();
    sums.scale = 1;
    sums.side.setZero(mHierarchy.basis.nodes());
    if (sums.count > 0) {
        const Layout& layout = mHierarchy.structure->layout;
        resizeLarge(sums.gram, layout.size());
        clear(sums.gram, mWorkers);
        source.design->addGram(layout, weights, sums.gram, mWorkers);
        source.design->addTransposed(weighted, sums.side, mWorkers);
    }
    sums.version = source.version;
}

bool System::factor(const Vector& theta) {
    mTheta = theta;
    const Structure& structure = *mHierarchy.structure;
    const Index nodes = mHierarchy.basis.nodes();
    Vector& values = mGaussian.values();
    clear(values, mWorkers);
    double twice = 0;
    for (const PriorTerm& term : mHierarchy.priors) {
        twice += term.prior->logDeterminant(term.own(theta), mWorkers);
        if (!std::isfinite(twice)) {
            return false;
        }
        term.prior->addPrecision(term.own(theta), structure.layout, values, mWorkers);
    }
    Vector side = Vector::Zero(nodes + structure.wide.rows());
    for (std::size_t s = 0; s < mSums.size(); ++s) {
        const Source& source = mHierarchy.sources[s];
        const Variances variances = mHierarchy.variances(source, theta);
        const Vector multipliers = mHierarchy.multipliers(source, theta);
        Sums& sums = mSums[s];
        summarise(source, variances, sums);
        if (sums.count > 0) {
            structure.layout.addScaled(sums.gram, sums.scale, multipliers, values, mWorkers);
            side.head(nodes) += sums.scale * multipliers.cwiseProduct(sums.side);
            twice +=
                sums.logWeights + static_cast<double>(sums.count) * std::log(sums.scale) - sums.scale * sums.squares;
        }
        const SparseRows& wide = source.design->wideRows();
        double* elements = values.data() + structure.wideStart(sums.firstWide);
        for (std::size_t e = 0; e < wide.value.size(); ++e) {
            elements[e] = wide.value[e] * multipliers[wide.index[e]];
        }
        for (Index w = 0; w < wide.rows(); ++w) {
            const Index i = source.design->wideNumbers()[w];
            const double variance = source.used(i) ? std::min(variances.total(i, true), vague) : vague;
            values[values.size() - structure.wide.rows() + sums.firstWide + w] = -variance;
            side[nodes + sums.firstWide + w] = source.target(i);
        }
    }
    if (!mGaussian.factor()) {
        return false;
    }
    mSolution = mGaussian.cholesky().solve(side);
    mLogLikelihood = (twice - mGaussian.cholesky().logDeterminant() + side.dot(mSolution)) / 2;
    return std::isfinite(mLogLikelihood);
}

Vector System::rightSide(int source, const Vector& data) const {
    const Source& s = mHierarchy.sources[source];
    const Sums& sums = mSums[source];
    const Index nodes = mHierarchy.basis.nodes();
    Vector side = Vector::Zero(mSolution.size());
    if (sums.count > 0) {
        s.design->addTransposed(tabulate(data.size(), mWorkers, [&](Index i) { return sums.weights[i] * data[i]; }),
                                side, mWorkers);
        side.head(nodes).array() *= sums.scale * mHierarchy.multipliers(s, mTheta).array();
    }
    side.segment(nodes + sums.firstWide, s.design->wideRows().rows()) = data(s.design->wideNumbers());
    return side;
}

System::Answer System::answer(int source, const Vector& targets) const {
    const Source& s = mHierarchy.sources[source];
    const Sums& sums = mSums[source];
    const Index nodes = mHierarchy.basis.nodes();
    const Vector solved = mGaussian.cholesky().solve(rightSide(source, targets));
    Answer result{solved.head(nodes), {}, {}};
    result.residuals = targets - s.design->apply(mHierarchy.multipliers(s, mTheta).cwiseProduct(result.mean), mWorkers);
    result.alpha = sums.scale * sums.weights.cwiseProduct(result.residuals);
    result.alpha(s.design->wideNumbers()) = -solved.segment(nodes + sums.firstWide, s.design->wideRows().rows());
    return result;
}

Vector System::variances(const Design& design, const Vector& multipliers) const {
    const Layout& layout = mHierarchy.structure->layout;
    if ((multipliers.array() == 0 || multipliers.array() == 1).all() &&
        (multipliers[0] == 0 || multipliers.minCoeff() == 1)) {
        return design.variances(layout, mInverse, mWorkers);
    }
    Vector scaled(layout.size());
    clear(scaled, mWorkers);
    layout.addScaled(mInverse, 1, multipliers, scaled, mWorkers);
    return design.variances(layout, scaled, mWorkers);
}

void System::findRows(int source) {
    const Source& s = mHierarchy.sources[source];
    const Sums& sums = mSums[source];
    const Vector multipliers = mHierarchy.multipliers(s, mTheta);
    RowMoments& rows = mRows[source];
    rows.mean = s.design->apply(multipliers.cwiseProduct(mean()), mWorkers);
    rows.variance = sums.count > 0 ? variances(*s.design, multipliers) : Vector::Zero(s.rows());
    resizeLarge(rows.alpha, s.rows());
    resizeLarge(rows.c, s.rows());
    mWorkers.forRanges(s.rows(), cheapGrain, [&](Index begin, Index end) {
        for (Index i = begin; i < end; ++i) {
            const double w = sums.scale * sums.weights[i];
            rows.variance[i] = std::max(rows.variance[i], 0.0);
            rows.alpha[i] = w * (s.target(i) - rows.mean[i]);
            rows.c[i] = w * std::max(1 - w * rows.variance[i], 1e-9);
        }
    });
    const Index diagonal = mInverse.size() - mHierarchy.structure->wide.rows();
    for (Index w = 0; w < s.design->wideRows().rows(); ++w) {
        const Index i = s.design->wideNumbers()[w];
        const Index row = sums.firstWide + w;
        rows.variance[i] = mGaussian.wideVariance(mInverse, row);
        rows.alpha[i] = s.used(i) ? -mSolution[mHierarchy.basis.nodes() + row] : 0;
        rows.c[i] = s.used(i) ? std::max(-mInverse[diagonal + row], 0.5 / vague) : 0;
    }
}

void System::invert() {
    mGaussian.cholesky().invert(mInverse);
    for (int s = 0; s < countOf(mSums); ++s) {
        findRows(s);
    }
}

Precision System::precision(double widening) const {
    const Structure& structure = *mHierarchy.structure;
    const Vector& values = mGaussian.values();
    const Index size = structure.layout.size();
    Precision result{structure.layout,
                     Recycled(size),
                     structure.wide,
                     -widening * values.tail(structure.wide.rows()),
                     mHierarchy.multipliers(mTheta),
                     Recycled(size)};
    mWorkers.forRanges(size, 16 * cheapGrain, [&](Index begin, Index end) {
        result.values.segment(begin, end - begin) = values.segment(begin, end - begin) * (1 / widening);
        result.covariance.segment(begin, end - begin) = mInverse.segment(begin, end - begin) * widening;
    });
    std::copy_n(values.data() + size, result.wide.value.size(), result.wide.value.begin());
    return result;
}

Matrix System::fixedRoot() const {
    const int fixed = mHierarchy.basis.fixedEffects;
    const int first = mHierarchy.basis.firstFixed();
    Matrix covariance(fixed, fixed);
    for (int k = 0; k < fixed; ++k) {
        covariance.col(k) = mInverse.segment(mHierarchy.structure->layout.fixedRow(first + k) + first, fixed);
    }
    return rootOfPower(covariance, 1, 0);
}

// With E = dG / d slope, the derivative is alpha' A E x - trace(C^-1 A E Q^-1 G A').
double System::slopeScore(const Slope& slope) const {
    const Structure& structure = *mHierarchy.structure;
    const Vector selector = mHierarchy.selector(slope);
    const Vector multipliers = mHierarchy.multipliers(mTheta);
    double score = 0;
    for (std::size_t s = 0; s < mSums.size(); ++s) {
        const Source& source = mHierarchy.sources[s];
        const Sums& sums = mSums[s];
        if (!source.seesResidual()) {
            continue;
        }
        score += mRows[s].alpha.dot(source.design->apply(selector.cwiseProduct(mean()), mWorkers));
        if (sums.count > 0) {
            // The trace is quadratic in the slope, so this difference is exact.
            score -= sums.scale / 4 *
                     (structure.layout.trace(sums.gram, multipliers + selector, mInverse) -
                      structure.layout.trace(sums.gram, multipliers - selector, mInverse));
        }
        const SparseRows& wide = source.design->wideRows();
        const double* beside = mInverse.data() + structure.wideStart(sums.firstWide);
        for (std::size_t e = 0; e < wide.value.size(); ++e) {
            score -= selector[wide.index[e]] * wide.value[e] * beside[e];
        }
    }
    return score;
}

} // namespace chs
