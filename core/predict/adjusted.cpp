#include "core/predict/adjusted.h"

#include "core/model/adjustments.h"

namespace chs {

FieldAverages AdjustedSource::predict(const Supports& targets, bool small, bool withDraws) {
    const Adjustments& own = *mView.data.adjustments;
    FieldAverages field = mInner->predict(targets, small, withDraws);
    if (own.shifts) {
        const Vector shifts = own.shifts->average(targets, 0, mWorkers);
        // Through a link the quantity is positive, and stays so.
        field.natural = mView.link == Link::Identity ? Vector(field.natural + shifts)
                                                     : (field.natural + shifts).cwiseMax(field.natural / 2);
    }
    field.natural = field.natural.cwiseMax(own.limits.low).cwiseMin(own.limits.high);
    if (field.variance.size() == 0) {
        return field;
    }
    const Vector before = field.variance;
    if (own.varianceFactors) {
        field.variance.array() *= own.varianceFactors->average(targets, 1, mWorkers).array();
    }
    if (own.shiftSds) {
        const Vector sds = own.shiftSds->average(targets, 0, mWorkers);
        for (Index i = 0; i < sds.size(); ++i) {
            if (sds[i] > 0) {
                // The link's slope is zero where it is dry, so it is taken no lower than at half an SD.
                const double level = std::max(field.natural[i], sds[i] / 2);
                field.variance[i] += squared(sds[i] / linkSlope(mView.link, linkLocation(mView.link, level, 0), 0));
            }
        }
    }
    if (own.localBias > 0) {
        field.variance.array() += own.localBias;
        field.noise = (field.noise.array() - own.localBias).max(0);
    }
    if (own.mostSds) {
        const Eigen::MatrixXf over = own.mostSds->average(
            targets, 1,
            [](int /*k*/, const float* values, Index count, double* out) { std::copy_n(values, count, out); },
            mWorkers);
        const Eigen::ArrayXd unknown = (1 - over.col(1).array().cast<double>() - 1e-5).max(0);
        const Eigen::ArrayXd most =
            (over.col(0).array().cast<double>() + unknown * field.variance.array().sqrt()).square();
        field.variance = field.variance.array().min(most);
        if (field.within.size() > 0) {
            field.within = field.within.array().min(most);
        }
    }
    for (Vector& draw : field.draws) {
        draw.array() *= (field.variance.array() / before.array().max(1e-300)).sqrt();
    }
    return field;
}

} // namespace chs
