#include "core/model/term/effect.h"

#include "core/model/hierarchy.h"
#include "core/model/parameter_table.h"
#include "core/model/prior/ridge_prior.h"

namespace chs {

std::vector<Hyper> Effect::hypers() const {
    return std::vector<Hyper>(mCovariate.curve.cols() > 0 ? 1U : 0U,
                              Hyper{std::log(0.1), 1.5, std::log(0.2)}.named(name() + ".curve"));
}

void Effect::addPriors(const Spec& spec, Place place, Hierarchy& hierarchy, Workers& /*workers*/) const {
    const int plain = mCovariate.categorical() ? mCovariate.columns() : 1;
    const auto shares = [&](const Term& term) {
        return spec.hasHyper(sharedSlopeSd) && term.predictor() >= 0 && term.covariate() != nullptr &&
               !term.covariate()->categorical();
    };
    if (shares(*this)) {
        std::vector<int> nodes;
        for (const auto& term : spec.terms) {
            if (shares(*term)) {
                nodes.push_back(spec.placeOf(term->name()).node);
            }
        }
        if (nodes.front() == place.node) {
            hierarchy.priors.emplace_back(std::make_shared<RidgePrior>(nodes, spec.hyper(sharedSlopeSd)));
        }
    } else {
        hierarchy.priors.emplace_back(spec.hasHyper(slopeSdName())
                                          ? std::make_shared<RidgePrior>(place.node, plain, spec.hyper(slopeSdName()))
                                          : std::make_shared<RidgePrior>(place.node, plain, mSd));
    }
    if (const int bent = mCovariate.columns() - plain; bent > 0) {
        hierarchy.priors.emplace_back(
            std::make_shared<RidgePrior>(place.node + 1, bent, spec.hyper(hypers().front().name)));
    }
}

Units Effect::tangentUnits() const {
    const Scaling& scaling = mCovariate.scaling;
    constexpr double step = 1e-3;
    return scaling.power == 1
               ? Units{scaling.centre, scaling.scale}
               : Units{scaling.original(0), (scaling.original(step) - scaling.original(-step)) / (2 * step)};
}

void Effect::summarise(Place place, ParameterTable& table) const {
    const Index first = table.ofNode(place.node);
    const int position = mCovariate.predictor;
    if (!mCovariate.categorical()) {
        table.addSlope({ParameterTable::Slopes, position}, numbered("slope", position), tangentUnits(), first);
        return;
    }
    const double scale = linkUnits(table.spec().reference()).scale;
    for (int k = 0; k < mCovariate.columns(); ++k) {
        table.add({ParameterTable::Slopes, position},
                  "class[" + std::to_string(position + 1) + ":" + mClassNames.at(k + 1) + "]",
                  [scale, at = first + k](const Vector& state) { return scale * state[at]; });
    }
    table.addToIntercept([&covariate = mCovariate, first](const Vector& state) {
        return -state.segment(first, covariate.columns()).dot(Vector::Map(&covariate.shares[1], covariate.columns()));
    });
}

void Effect::serialise(const Serialiser& serialiser) {
    serialiseCovariate(serialiser, mCovariate);
    serialiser.values("sd", mSd);
    serialiser.list("class_names", mClassNames, serialiseText);
}

} // namespace chs
