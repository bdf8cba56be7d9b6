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

void serialiseCovariate(const Serialiser& serialiser, Covariate& value) {
    serialiser.values("predictor", value.predictor);
    serialiseSurface(serialiser, value.surface);
    Scaling& scaling = value.scaling;
    serialiser.values("units", scaling.centre, scaling.scale);
    // Files before format 4 have none of these.
    if (!serialiser.lacks("transform")) {
        serialiser.values("transform", scaling.power, scaling.offset, scaling.least, scaling.most);
        serialiser.array("codes", scaling.codes);
        serialiser.values("seen", value.lowestSeen, value.highestSeen, value.roughSlope);
        serialiser.optional("errors", value.errors, serialiseSurface);
        serialiser.points("places", value.points.places);
        serialiser.array("place_values", value.points.values);
        serialiser.require(scaling.least <= scaling.most && value.points.places.size() == value.points.values.size(),
                           "transform");
    }
    serialiser.values("range", value.low, value.high);
    serialiser.array("shares", value.shares);
    serialiser.matrix("curve", value.curve);
    if (!serialiser.lacks("surroundings")) {
        serialiser.optional("surroundings", value.surroundings, serialiseSurface);
    }
    const double span = value.high - value.low;
    serialiser.require(value.predictor >= 0 && value.columns() > 0, "predictor");
    serialiser.require(value.curve.cols() == 0 ||
                           (value.curve.rows() > 1 && value.curve.rows() < 10000 && span > 1e-30 && span < 1e30),
                       "curve");
}

std::string numbered(const std::string& name, int position) {
    return name + "[" + std::to_string(position + 1LL) + "]";
}

} // namespace chs
