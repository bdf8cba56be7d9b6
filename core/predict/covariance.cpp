#include "core/predict/covariance.h"

#include "core/api/errors.h"
#include "core/api/text.h"
#include "core/math/bulk.h"
#include "core/math/rng.h"
#include "core/math/small.h"

namespace chs {
namespace {

// The variance of a probe: a row whose posterior variance is wanted, and which must change nothing.
constexpr double probeVariance = 1e14;

[[noreturn]] void failSingular() {
    throw NumericalError(tr("The model's equations are singular, so no SD can be given. Fit the model again."));
}

} // namespace

Covariance::Covariance(const View& view, double memoryLimit, Workers& workers)
    : mView(view), mPrecision(view.data.precision.get()), mMemoryLimit(memoryLimit), mWorkers(workers),
      mLayout(mPrecision != nullptr ? mPrecision->layout : Layout(view.basis)) {}

std::unique_ptr<Gaussian> Covariance::factored(const Layout& layout, const SparseRows& probes) const {
    SparseRows wide = mPrecision->wide;
    wide.append(probes);
    Vector variances = Vector::Constant(wide.rows(), probeVariance);
    variances.head(mPrecision->wide.rows()) = mPrecision->wideVariances;
    const auto structure = std::make_shared<Structure>(layout, wide, mWorkers);
    // Targets that straddle knots need a wider band than the fit had, and so more memory.
    if (structure->bytes() > mMemoryLimit) {
        // Through any other link, the mean needs the variance too.
        throw InputError(tr("The uncertainty on this output would need about %1 GB of memory, and %2 GB can be used. "
                            "Fit with a knot spacing of at least %3 m%4.",
                            structure->bytes() / 1e9, mMemoryLimit / 1e9,
                            1.5 * mView.data.info.knotSpacing * std::sqrt(structure->bytes() / mMemoryLimit),
                            mView.link == Link::Identity ? tr(", or ask for a raster of the mean alone") : ""));
    }
    auto gaussian = std::make_unique<Gaussian>(structure, mWorkers);
    gaussian->values() = layout.widened(mPrecision->layout, mPrecision->values);
    layout.augment(wide, variances, gaussian->values());
    if (!gaussian->factor()) {
        failSingular();
    }
    return gaussian;
}

void Covariance::prepare(const std::function<void(Layout&)>& widen) {
    Layout layout = mLayout;
    widen(layout);
    layout.finish();
    if (mValues != nullptr && layout.blocks() == mLayout.blocks()) {
        return;
    }
    const bool atHand =
        mPrecision != nullptr && mPrecision->covariance.size() > 0 && layout.blocks() == mPrecision->layout.blocks();
    if (atHand && mView.moments->deviations.cols() == 0 && (mView.multipliers.array() == 1).all()) {
        mValues = &mPrecision->covariance;
        return;
    }
    Vector values(layout.size());
    clear(values, mWorkers);
    if (mPrecision != nullptr) {
        Recycled inverse;
        if (!atHand) {
            factored(layout, {})->cholesky().invert(inverse);
        }
        layout.addScaled(atHand ? mPrecision->covariance : inverse, 1, mView.multipliers, values, mWorkers);
    }
    layout.addOuter(mView.moments->deviations, values, mWorkers);
    mLayout = std::move(layout);
    mOwnValues = std::move(values);
    mValues = &mOwnValues;
}

Vector Covariance::wideVariances(const SparseRows& rows) const {
    const Eigen::MatrixXf byNode = mView.moments->deviations.transpose();
    Vector result(rows.rows());
    mWorkers.forRanges(rows.rows(), 16, [&](Index begin, Index end) {
        for (Index i = begin; i < end; ++i) {
            Vector sum = Vector::Zero(byNode.rows());
            for (std::size_t e = rows.start[i]; e < rows.start[i + 1]; ++e) {
                sum += rows.value[e] * byNode.col(rows.index[e]).cast<double>();
            }
            result[i] = sum.squaredNorm();
        }
    });
    // Rows that overlap meet in the same fronts, so a batch may cover the map only so many times.
    const auto mostElements = static_cast<std::size_t>(std::max<Index>(30 * byNode.cols(), 400000));
    for (Index first = 0; mPrecision != nullptr && first < rows.rows();) {
        SparseRows batch;
        while (first + batch.rows() < rows.rows() && batch.index.size() < mostElements) {
            batch.appendRow(rows, first + batch.rows());
        }
        for (std::size_t e = 0; e < batch.value.size(); ++e) {
            batch.value[e] *= mView.multipliers[batch.index[e]];
        }
        const std::unique_ptr<Gaussian> gaussian = factored(mPrecision->layout, batch);
        Vector inverse;
        gaussian->cholesky().invert(inverse);
        for (Index i = 0; i < batch.rows(); ++i) {
            result[first++] += gaussian->wideVariance(inverse, mPrecision->wide.rows() + i);
        }
    }
    return result;
}

Vector Covariance::variances(const Design& design) {
    Vector result = Vector::Zero(design.rows());
    if (design.wideRows().rows() < design.rows()) {
        prepare([&](Layout& layout) { design.widen(layout); });
        result = design.variances(mLayout, *mValues, mWorkers).cwiseMax(0);
    }
    if (design.wideRows().rows() > 0) {
        result(design.wideNumbers()) = wideVariances(design.wideRows());
    }
    return result;
}

Eigen::MatrixXf Covariance::draws(int count, std::uint64_t seed) const {
    const Eigen::MatrixXf& deviations = mView.moments->deviations;
    const Index stored = deviations.cols();
    Eigen::MatrixXf result(deviations.rows(), count);
    if (mPrecision == nullptr && count <= stored) {
        for (Index d = 0; d < count; ++d) {
            result.col(d) = static_cast<float>(std::sqrt(stored)) * deviations.col(d * stored / count);
        }
        return result;
    }
    const std::unique_ptr<Gaussian> gaussian = mPrecision != nullptr ? factored(mPrecision->layout, {}) : nullptr;
    if (gaussian && !gaussian->prepareRoot()) {
        failSingular();
    }
    mWorkers.forEach(count, [&](Index d) {
        Rng rng(seed, d);
        Vector draw = gaussian
                          ? Vector(mView.multipliers.cwiseProduct(gaussian->colour(rng.normals(gaussian->whiteSize()))))
                          : Vector::Zero(deviations.rows());
        for (Index k = 0; k < stored; ++k) {
            draw += rng.normal() * deviations.col(k).cast<double>();
        }
        result.col(d) = draw.cast<float>();
    });
    return result;
}

} // namespace chs
