#include "core/model/term/term.h"

#include "core/model/term/constant.h"
#include "core/model/term/effect.h"
#include "core/model/term/field.h"
#include "core/model/term/joint_effect.h"
#include "core/model/term/source_effect.h"

namespace chs {
namespace {

template <typename... Kinds> std::shared_ptr<Term> makeOneOf(const std::string& kind) {
    for (std::shared_ptr<Term> term : {std::shared_ptr<Term>(std::make_shared<Kinds>())...}) {
        if (kind == term->kind()) {
            return term;
        }
    }
    return nullptr;
}

} // namespace

std::shared_ptr<Term> makeTerm(const std::string& kind) {
    return makeOneOf<ResidualField, LatentPredictor, Constant, Effect, SourceEffect, JointEffect>(kind);
}

void portCovariate(const Porter& porter, Covariate& value) {
    porter.values("predictor", value.predictor);
    portSurface(porter, value.surface);
    Scaling& scaling = value.scaling;
    porter.values("units", scaling.centre, scaling.scale);
    // Files before format 4 have none of these.
    if (!porter.lacks("transform")) {
        porter.values("transform", scaling.power, scaling.offset, scaling.least, scaling.most);
        porter.array("codes", scaling.codes);
        porter.values("seen", value.lowestSeen, value.highestSeen, value.roughSlope);
        porter.optional("errors", value.errors, portSurface);
        porter.points("places", value.points.places);
        porter.array("place_values", value.points.values);
        porter.require(scaling.least <= scaling.most && value.points.places.size() == value.points.values.size(),
                       "transform");
    }
    porter.values("range", value.low, value.high);
    porter.array("shares", value.shares);
    porter.matrix("curve", value.curve);
    if (!porter.lacks("surroundings")) {
        porter.optional("surroundings", value.surroundings, portSurface);
    }
    const double span = value.high - value.low;
    porter.require(value.predictor >= 0 && value.columns() > 0, "predictor");
    porter.require(value.curve.cols() == 0 ||
                       (value.curve.rows() > 1 && value.curve.rows() < 10000 && span > 1e-30 && span < 1e30),
                   "curve");
}

std::string numbered(const std::string& name, int position) {
    return name + "[" + std::to_string(position + 1LL) + "]";
}

} // namespace chs
