// A further source in the conditional form: the reference source's field is a multiple of it, plus the residual field.
// That is the joint model in which the source has a scale error and a bias field of its own.
#pragma once

#include "core/model/hierarchy.h"
#include "core/model/parameter_table.h"
#include "core/model/prior/ridge_prior.h"

namespace chs {

class SourceEffect final : public Term {
public:
    explicit SourceEffect(int source = 1, Covariate covariate = {})
        : mSource(source), mCovariate(std::move(covariate)) {}

    [[nodiscard]] const char* kind() const override { return "source_effect"; }
    [[nodiscard]] std::string name() const override { return numbered("source", mSource); }
    [[nodiscard]] Part part() const override { return Part::Predictors; }
    [[nodiscard]] int fixedEffects() const override { return 1; }
    [[nodiscard]] const Covariate* covariate() const override { return &mCovariate; }
    /// The weight's prior SD is learnt, so that a source which explains nothing is shrunk away.
    [[nodiscard]] std::vector<Hyper> hypers() const override {
        return {Hyper{std::log(0.4), 1, std::log(0.4)}.named(name() + ".weight")};
    }

    void addPriors(const Spec& spec, Place place, Hierarchy& hierarchy, Workers& /*workers*/) const override {
        hierarchy.priors.emplace_back(std::make_shared<RidgePrior>(place.node, 1, spec.hyper(hypers().front().name)));
    }

    void summarise(Place place, ParameterTable& table) const override {
        table.addSlope({ParameterTable::Biases, mSource}, numbered("weight", mSource),
                       {mCovariate.centre, mCovariate.scale}, table.ofNode(place.node));
    }

    void port(const Porter& porter) override {
        porter.values("source", mSource);
        portCovariate(porter, mCovariate);
        porter.require(mSource > 0 && mCovariate.columns() == 1, "source");
    }

private:
    int mSource;
    Covariate mCovariate;
};

} // namespace chs
