#include "core/infer/stacking.h"

#include "core/choose/rules.h"

#include <algorithm>
#include <utility>

namespace chs {

// Least squares, with the larger of its usual variance and White's, since rain has a few errors that outweigh the rest.
double stackingWeight(const Numbers& with, const Numbers& without, double expected) {
    const auto both = (with + without).array().isFinite();
    const Eigen::ArrayXd errors = both.select(without.array(), 0);
    const Eigen::ArrayXd gains = both.select(without.array() - with.array(), 0);
    const double size = gains.square().sum();
    if (!(size > 0)) {
        return expected;
    }
    const double best = (gains * errors).sum() / size;
    const Eigen::ArrayXd left = (errors - std::clamp(best, 0.0, 1.0) * gains).square();
    const double variance =
        std::max((gains.square() * left).sum() / size, left.sum() / static_cast<double>(both.count())) / size;
    const double prior = squared(rules::sourceWeightSd);
    return std::clamp((prior * best + variance * expected) / (prior + variance), 0.0, 1.0);
}

// With the squares of those errors, a predictor that misses by twice as much as the other has a weight of 6%.
double precisionWeight(const Numbers& first, const Numbers& second) {
    return 1 / (1 + squared(first.squaredNorm() / std::max(second.squaredNorm(), 1e-300)));
}

bool canStack(const ModelData& rich, const ModelData& plain) {
    const auto whole = [](const ModelData& data) {
        return !data.tiling && !data.cellResiduals && !data.cellFactors && !data.pointResiduals;
    };
    const auto sameAxis = [](const Axis& a, const Axis& b) {
        return a.origin == b.origin && a.spacing == b.spacing && a.degree == b.degree && a.nodes() == b.nodes();
    };
    const auto sameKnots = [&](const Lattice& a, const Lattice& b) { return sameAxis(a.x, b.x) && sameAxis(a.y, b.y); };
    const auto shared = [&](const auto& term) {
        const Term* own = rich.spec.find(term->name());
        return own != nullptr && own->fixedEffects() == term->fixedEffects();
    };
    return whole(rich) && whole(plain) &&
           std::ranges::equal(rich.spec.basis().fields, plain.spec.basis().fields, sameKnots) &&
           std::ranges::all_of(plain.spec.terms, shared);
}

void stack(ModelData& rich, const ModelData& plain, double weight) {
    const int nodes = plain.spec.basis().firstFixed();
    for (const auto member : {&ModelData::effect, &ModelData::raw}) {
        Vector& mean = (rich.*member).mean;
        const Vector& other = (plain.*member).mean;
        if (other.size() == 0) {
            continue;
        }
        Vector target = Vector::Zero(mean.size());
        target.head(nodes) = other.head(nodes);
        for (const auto& term : plain.spec.terms) {
            if (const int count = term->fixedEffects(); count > 0) {
                // Of the biases of the sources, a fit without them knows nothing.
                const int own = rich.spec.placeOf(term->name()).node;
                target.segment(own, count) = term->part() == Term::Part::Bias
                                                 ? std::as_const(mean).segment(own, count)
                                                 : other.segment(plain.spec.placeOf(term->name()).node, count);
            }
        }
        mean = weight * mean + (1 - weight) * target;
    }
}

void stack(SourceFit& rich, const SourceFit& plain, double weight) {
    for (const auto member : {&SourceFit::fitted, &SourceFit::residual, &SourceFit::leftOut}) {
        std::vector<double>& own = rich.*member;
        for (std::size_t i = 0; i < std::min(own.size(), (plain.*member).size()); ++i) {
            own[i] = std::lerp((plain.*member)[i], own[i], weight);
        }
    }
}

} // namespace chs
