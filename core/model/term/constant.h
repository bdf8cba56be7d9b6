// The intercept, or the constant bias of a further response.
#pragma once

#include "core/model/term/term.h"

namespace chs {

class Constant final : public Term {
public:
    /// Response 0 is the reference source, whose constant is the intercept and is seen by all. `sd` is the prior's.
    explicit Constant(int response = 0, double sd = 0) : mResponse(response), mSd(sd) {}

    [[nodiscard]] const char* kind() const override { return "constant"; }
    [[nodiscard]] std::string name() const override {
        return mResponse == 0 ? "intercept" : numbered("bias", mResponse);
    }
    [[nodiscard]] Part part() const override { return mResponse == 0 ? Part::Level : Part::Bias; }
    [[nodiscard]] int response() const override { return mResponse == 0 ? -1 : mResponse; }
    [[nodiscard]] int fixedEffects() const override { return 1; }

    void addPriors(const Spec& spec, Place place, Hierarchy& hierarchy, Workers& workers) const override;
    void summarise(Place place, ParameterTable& table) const override;
    void serialise(const Serialiser& serialiser) override;

private:
    int mResponse;
    double mSd;
};

} // namespace chs
