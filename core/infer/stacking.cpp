#include "core/infer/stacking.h"

#include <algorithm>
#include <utility>

namespace chs {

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
