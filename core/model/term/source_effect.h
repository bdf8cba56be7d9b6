// A further source in the conditional form: the reference source's field is a function of it, plus the residual field.
// That is the joint model in which the source has a scale error and a bias field of its own.
#pragma once

#include "core/model/parameter_table.h"
#include "core/model/term/effect.h"

namespace chs {

class SourceEffect final : public Effect {
public:
    explicit SourceEffect(int source = 1, Covariate covariate = {})
        : Effect(std::move(covariate), 0, {}), mSource(source) {}

    [[nodiscard]] const char* kind() const override { return "source_effect"; }
    [[nodiscard]] std::string name() const override { return numbered("source", mSource); }
    [[nodiscard]] int predictor() const override { return -1; }

    /// The slope's prior SD is learnt, so that a source which explains nothing is shrunk away.
    [[nodiscard]] std::vector<Hyper> hypers() const override {
        std::vector<Hyper> all = Effect::hypers();
        all.push_back(Hyper{std::log(0.4), 1, std::log(0.4)}.named(slopeSdName()));
        return all;
    }

    void summarise(Place place, ParameterTable& table) const override {
        table.addSlope({ParameterTable::Biases, mSource}, numbered("weight", mSource), tangentUnits(),
                       table.ofNode(place.node));
    }

    void serialise(const Serialiser& serialiser) override {
        Effect::serialise(serialiser);
        serialiser.values("source", mSource);
    }

private:
    int mSource;
};

} // namespace chs
