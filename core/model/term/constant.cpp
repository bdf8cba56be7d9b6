#include "core/model/term/constant.h"

#include "core/model/hierarchy.h"
#include "core/model/parameter_table.h"
#include "core/model/prior/ridge_prior.h"

namespace chs {

void Constant::addPriors(const Spec& /*spec*/, Place place, Hierarchy& hierarchy, Workers& /*workers*/) const {
    hierarchy.priors.emplace_back(std::make_shared<RidgePrior>(place.node, 1, mSd));
}

void Constant::summarise(Place place, ParameterTable& table) const {
    const Index at = table.ofNode(place.node);
    if (mResponse == 0) {
        table.addToIntercept([at](const Vector& state) { return state[at]; });
        return;
    }
    const Observation& reference = table.spec().reference();
    const Observation& own = table.spec().observations[mResponse];
    const double shift = linkUnits(own).centre - (own.family == reference.family ? linkUnits(reference).centre : 0);
    table.add({ParameterTable::Biases, mResponse}, name(),
              [shift, scale = linkUnits(own).scale, at](const Vector& state) { return shift + scale * state[at]; });
}

void Constant::serialise(const Serialiser& serialiser) {
    serialiser.values("response", mResponse);
    serialiser.values("sd", mSd);
    serialiser.require(mResponse >= 0, "response");
}

} // namespace chs
