#include "core/predict/blend.h"

namespace chs {

Blend::Blend(Index count, const View& view, bool uncertainty, int draws) {
    const auto sized = [&](bool wanted) { return Vector::Zero(wanted ? count : 0); };
    mSum.coverage = mSum.natural = sized(true);
    mSum.variance = mSum.noise = sized(uncertainty);
    mSum.within = sized(uncertainty && view.measurement.punctual);
    mSum.overdispersion = sized(uncertainty && view.link != Link::Identity);
    mSum.draws.assign(uncertainty ? draws : 0, sized(draws > 0));
    mSquaredWeights = sized(!mSum.draws.empty());
}

void Blend::add(Index to, const FieldAverages& part, Index from, const Eigen::Ref<const Eigen::ArrayXd>& weights) {
    const Index count = weights.size();
    const auto addTo = [&](Vector& sum, const auto& values) {
        if (sum.size() > 0) {
            sum.segment(to, count).array() += weights * values.segment(from, count);
        }
    };
    for (const auto member : {&FieldAverages::coverage, &FieldAverages::natural, &FieldAverages::within,
                              &FieldAverages::noise, &FieldAverages::overdispersion}) {
        addTo(mSum.*member, (part.*member).array());
    }
    addTo(mSum.variance, part.variance.array().sqrt());
    for (std::size_t d = 0; d < mSum.draws.size(); ++d) {
        addTo(mSum.draws[d], part.draws[d].array());
    }
    if (!mSum.draws.empty()) {
        mSquaredWeights.segment(to, count).array() += weights.square();
    }
}

FieldAverages Blend::finish() {
    mSum.variance = mSum.variance.cwiseAbs2();
    for (Vector& draw : mSum.draws) {
        draw.array() /= mSquaredWeights.array().max(1e-12).sqrt();
    }
    return std::move(mSum);
}

} // namespace chs
