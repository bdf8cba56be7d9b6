// Posterior variances and joint draws of the rows of any design.
#pragma once

#include "core/predict/view.h"

namespace chs {

class Covariance {
public:
    /// The view must outlive it. What would need more than `memoryLimit` bytes throws InputError.
    Covariance(const View& view, double memoryLimit, Workers& workers);

    /// Gets ready for designs that fit the layout as `widen` leaves it. It saves work; variances() does not need it.
    void prepare(const std::function<void(Layout&)>& widen);
    [[nodiscard]] Vector variances(const Design& design);
    /// Joint draws of the unknowns less their mean, one in each column.
    [[nodiscard]] Eigen::MatrixXf draws(int count, std::uint64_t seed) const;

private:
    /// The precision in a layout that includes its own, with further wide rows that carry no information.
    [[nodiscard]] std::unique_ptr<Gaussian> factored(const Layout& layout, const SparseRows& probes) const;
    [[nodiscard]] Vector wideVariances(const SparseRows& rows) const;

    const View& mView;
    const Precision* mPrecision;
    double mMemoryLimit;
    Workers& mWorkers;
    Layout mLayout;
    Vector mOwnValues;
    const Vector* mValues = nullptr; ///< The whole covariance over mLayout
};

} // namespace chs
