#include "core/model/family/likelihood.h"

namespace chs {

void Likelihood::fill(TiltedBatch& batch) const {
    for (int k = 0; k < batch.count; ++k) {
        const Tilted one = tilted({batch.y[k], batch.size[k]}, batch.mean[k], batch.variance[k]);
        batch.logValue[k] = one.logValue;
        batch.slope[k] = one.slope;
        batch.curvature[k] = one.curvature;
    }
}

const Likelihood* likelihoodOf(Family family) {
    switch (family) {
    case Family::Presence:
        return &presenceLikelihood();
    case Family::Counts:
        return &countLikelihood();
    case Family::Trials:
        return &trialsLikelihood();
    case Family::Positive:
        return &censoredLikelihood();
    case Family::Continuous:
        break;
    }
    return nullptr;
}

Link linkOf(Family family) {
    if (family == Family::Counts || family == Family::Positive) {
        return Link::Log;
    }
    // Presence is the sign of the averaged field, as in the paper, so it averages on the field's own scale.
    return family == Family::Trials ? Link::Probit : Link::Identity;
}

} // namespace chs
