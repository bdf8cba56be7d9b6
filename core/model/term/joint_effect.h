// A part of the predictors' effect that belongs to no one of them: a surface with one weight. choose/sharpening makes
// two, for the finest detail and for what straight lines miss.
#pragma once

#include "core/model/term/effect.h"

namespace chs {

class JointEffect final : public Effect {
public:
    JointEffect() = default;
    JointEffect(std::string name, Covariate covariate, double sd)
        : Effect(std::move(covariate), sd, {}), mName(std::move(name)) {}

    [[nodiscard]] const char* kind() const override { return "joint_effect"; }
    [[nodiscard]] std::string name() const override { return mName; }
    [[nodiscard]] int predictor() const override { return -1; }

    void summarise(Place /*place*/, ParameterTable& /*table*/) const override {}

    void serialise(const Serialiser& serialiser) override {
        Effect::serialise(serialiser);
        serialiser.array("name", mName);
        serialiser.optional("doubt", ownCovariate().doubt, [](const Serialiser& own, DetailVariance& doubt) {
            serialiseSurface(own, doubt.variances);
            own.values("sides", doubt.cellSide, doubt.supportSide);
            own.require(doubt.cellSide > 0 && doubt.supportSide > doubt.cellSide, "sides");
        });
    }

private:
    std::string mName;
};

} // namespace chs
