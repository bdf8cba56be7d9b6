#include "core/model/term/field.h"

#include "core/model/hierarchy.h"
#include "core/model/parameter_table.h"
#include "core/model/prior/learnt_prior.h"
#include "core/model/prior/paper_prior.h"
#include "core/model/prior/ridge_prior.h"

namespace chs {

std::vector<Hyper> Field::hypers() const {
    std::vector<Hyper> all = mSettings.prior == PriorKind::Learnt
                                 ? LearntPrior::defaultHypers(mSettings.scales, mSettings.anisotropic)
                                 : std::vector{mSettings.scales.logAmplitude.named("amplitude")};
    for (Hyper& hyper : all) {
        hyper.name = name() + "." + hyper.name;
    }
    return all;
}

void Field::addPriors(const Spec& spec, Place place, Hierarchy& hierarchy, Workers& workers) const {
    const auto& [lattice, kind, order, anisotropic, scales] = mSettings;
    std::shared_ptr<Prior> prior;
    if (kind == PriorKind::Learnt) {
        prior = std::make_shared<LearntPrior>(hierarchy.basis, place.field, scales, order, anisotropic, workers);
    } else {
        prior = std::make_shared<PaperPrior>(hierarchy.basis, place.field, scales, kind == PriorKind::Order1 ? 1 : 2,
                                             workers);
    }
    PriorTerm term(std::move(prior));
    term.hypers = hypers();
    for (Hyper& hyper : term.hypers) {
        hyper = spec.hyper(hyper.name);
    }
    hierarchy.priors.insert(hierarchy.priors.begin() + place.field, std::move(term));
}

void Field::serialise(const Serialiser& serialiser) {
    auto& [lattice, kind, order, anisotropic, scales] = mSettings;
    serialiseLattice(serialiser, lattice);
    serialiser.values("prior", kind);
    serialiser.values("order", order);
    serialiser.values("anisotropic", anisotropic);
    serialiser.values("scales", scales.resolution, scales.extent);
    serialiser.require(kind >= PriorKind::Learnt && kind <= PriorKind::Order2 && order >= 1 && order <= 8, "prior");
    serialiser.require(scales.resolution >= 1 && scales.extent >= 1 && scales.resolution + scales.extent < 1e12,
                       "scales");
    if (serialiser.lacks("detail")) {
        // Files of releases up to 1.6 were all fitted by this rule.
        scales.roughShare = 0.42 * scales.observations() / (scales.observations() + 100);
        return;
    }
    serialiser.values("detail", scales.roughShare, scales.grain, scales.wholeSide);
    serialiser.require(scales.roughShare >= 0 && scales.roughShare <= 1 && scales.grain >= 0 && scales.grain < 1e12 &&
                           scales.wholeSide >= 1 && scales.wholeSide <= scales.resolution,
                       "detail");
}

void ResidualField::summarise(Place place, ParameterTable& table) const {
    table.addField({ParameterTable::Residual, 0}, place.field, "", "", linkUnits(table.spec().reference()).scale);
}

void LatentPredictor::addPriors(const Spec& spec, Place place, Hierarchy& hierarchy, Workers& workers) const {
    Field::addPriors(spec, place, hierarchy, workers);
    hierarchy.priors.emplace_back(std::make_shared<RidgePrior>(place.node, 1, levelSd));
    hierarchy.slopes.push_back(
        {place.field, place.node, spec.hyper(slopeName()), Vector::Zero(hierarchy.basis.nodes()), -1});
}

void LatentPredictor::summarise(Place place, ParameterTable& table) const {
    const Units units = table.spec().observations[table.spec().observationOf(mPosition)].units;
    const std::string suffix = numbered("", mPosition);
    table.addSlope({ParameterTable::Slopes, mPosition}, numbered("slope", mPosition), units,
                   table.ofHyper(slopeName()));
    table.add(
        {ParameterTable::Latents, mPosition}, "predictor_intercept" + suffix,
        [units, at = table.ofNode(place.node)](const Vector& state) { return units.centre + units.scale * state[at]; });
    table.addField({ParameterTable::Latents, mPosition}, place.field, "predictor_", suffix, units.scale);
}

void LatentPredictor::serialise(const Serialiser& serialiser) {
    Field::serialise(serialiser);
    serialiser.values("predictor", mPosition);
    serialiser.require(mPosition >= 0, "predictor");
}

} // namespace chs
