#include "core/model/gaussian.h"

#include <algorithm>

namespace chs {

using kernels::Action;

std::shared_ptr<const Dissection> Analyses::of(const Layout& layout, Workers& workers) {
    constexpr std::size_t mostKnown = 6;
    const auto same = [&](const auto& known) {
        const Lattice& theirs = known.first.basis().fields.front();
        const Lattice& ours = layout.basis().fields.front();
        return known.first.blocks() == layout.blocks() && known.first.size() == layout.size() &&
               theirs.x.spacing == ours.x.spacing && theirs.y.spacing == ours.y.spacing;
    };
    {
        const std::lock_guard lock(mMutex);
        if (const auto found = std::ranges::find_if(mKnown, same); found != mKnown.end()) {
            std::rotate(mKnown.begin(), found, found + 1);
            return mKnown.front().second;
        }
    }
    auto dissection = std::make_shared<const Dissection>(layout.augmentedPattern({}), workers);
    const std::lock_guard lock(mMutex);
    mKnown.emplace(mKnown.begin(), layout, dissection);
    mKnown.resize(std::min(mKnown.size(), mostKnown));
    return dissection;
}

Structure::Structure(Layout of, SparseRows wideRows, Workers& workers, Analyses* earlier)
    : layout(std::move(of)), wide(std::move(wideRows)),
      dissection(earlier != nullptr && wide.rows() == 0 && layout.basis().fields.size() == 1
                     ? earlier->of(layout, workers)
                     : std::make_shared<Dissection>(layout.augmentedPattern(wide), workers)) {}

double Structure::bytes() const {
    double tallest = 0;
    for (const Front& front : dissection->fronts) {
        tallest = std::max<double>(tallest, front.height());
    }
    return 8 * (static_cast<double>(dissection->factorSize + 6 * size()) + 10 * tallest * tallest);
}

Gaussian::Gaussian(std::shared_ptr<const Structure> structure, Workers& workers)
    : mStructure(std::move(structure)), mWorkers(workers), mNodes(mStructure->layout.basis().nodes()),
      mValues(mStructure->size()), mCholesky(mStructure->dissection, workers) {}

bool Gaussian::factor() {
    mRootReady = false;
    return mCholesky.factor(mValues);
}

double Gaussian::wideVariance(const Vector& inverse, Index row) const {
    // K^-1 holds S a / D beside the row.
    const Index start = mStructure->wideStart(row);
    const Index count = mStructure->wideStart(row + 1) - start;
    const double variance = -mValues[mValues.size() - mStructure->wide.rows() + row];
    return std::max(0.0, variance * mValues.segment(start, count).dot(inverse.segment(start, count)));
}

bool Gaussian::prepareRoot() {
    if (mRootReady || mStructure->wide.rows() == 0) {
        return true;
    }
    if (!mNarrow) {
        mNarrow.emplace(std::make_shared<Dissection>(mStructure->layout.augmentedPattern({}), mWorkers), mWorkers);
    }
    mRootReady = mNarrow->factor(mValues);
    return mRootReady;
}

Matrix Gaussian::colour(const Matrix& z) const {
    if (!mNarrow) {
        return mCholesky.root(Action::SolveTransposed, z);
    }
    Matrix side(z.rows(), z.cols());
    side << mNarrow->root(Action::Multiply, z.topRows(mNodes)),
        wideSds().matrix().asDiagonal() * z.bottomRows(z.rows() - mNodes);
    return mCholesky.solve(side).topRows(mNodes);
}

Vector Gaussian::colourTransposed(const Vector& g) const {
    if (!mNarrow) {
        return mCholesky.root(Action::Solve, g);
    }
    Vector side = Vector::Zero(whiteSize());
    side.head(mNodes) = g;
    Vector z = mCholesky.solve(side);
    z.head(mNodes) = mNarrow->root(Action::MultiplyTransposed, z.head(mNodes));
    z.tail(whiteSize() - mNodes).array() *= wideSds();
    return z;
}

Vector Gaussian::whiten(const Vector& x) const {
    const SparseRows& wide = mStructure->wide;
    Vector z = Vector::Zero(whiteSize());
    z.head(mNodes) = (mNarrow ? *mNarrow : mCholesky).root(Action::MultiplyTransposed, x);
    const double* elements = mValues.data() + mStructure->layout.size();
    for (Index i = 0; i < wide.rows(); ++i) {
        for (std::size_t e = wide.start[i]; e < wide.start[i + 1]; ++e) {
            z[mNodes + i] += elements[e] * x[wide.index[e]];
        }
    }
    z.tail(wide.rows()).array() /= wideSds();
    return z;
}

double Gaussian::logPrecision() const {
    return mCholesky.logDeterminant() - 2 * wideSds().log().sum();
}

} // namespace chs
