// The effect of a predictor that is known everywhere: a line with an optional curve, or one shift for each class.
#pragma once

#include "core/model/term/term.h"
#include "core/stats/family/family.h"

namespace chs {

class Effect : public Term {
public:
    Effect() = default;
    /// `sd` is the prior's, of the slope or of each class. `classNames` starts with the baseline's.
    Effect(Covariate covariate, double sd, std::vector<std::string> classNames)
        : mCovariate(std::move(covariate)), mSd(sd), mClassNames(std::move(classNames)) {}

    /// The same effect of other values.
    [[nodiscard]] std::shared_ptr<Effect> with(Covariate other) const {
        return std::make_shared<Effect>(std::move(other), mSd, mClassNames);
    }

    [[nodiscard]] const char* kind() const override { return "effect"; }
    [[nodiscard]] std::string name() const override { return numbered("predictor", mCovariate.predictor); }
    [[nodiscard]] Part part() const override { return Part::Predictors; }
    [[nodiscard]] int predictor() const override { return mCovariate.predictor; }
    [[nodiscard]] int fixedEffects() const override { return mCovariate.columns(); }
    [[nodiscard]] const Covariate* covariate() const override { return &mCovariate; }
    /// The log SD of the curve's weights, if it has a curve.
    [[nodiscard]] std::vector<Hyper> hypers() const override;

    void addPriors(const Spec& spec, Place place, Hierarchy& hierarchy, Workers& workers) const override;
    void summarise(Place place, ParameterTable& table) const override;
    void serialise(const Serialiser& serialiser) override;

    /// Of the hyperparameter, if the spec has one, that is the log prior SD of every exact predictor's slope.
    static constexpr const char* sharedSlopeSd = "predictors.slope_sd";

protected:
    /// The predictor's own units. Those of a transformed one are taken at the middle of its values.
    [[nodiscard]] Units tangentUnits() const;
    [[nodiscard]] Covariate& ownCovariate() { return mCovariate; }
    /// Of the hyperparameter, if the spec has one, that takes the place of the slope's fixed prior SD.
    [[nodiscard]] std::string slopeSdName() const { return name() + ".slope_sd"; }

private:
    Covariate mCovariate;
    double mSd = 0;
    std::vector<std::string> mClassNames;
};

} // namespace chs
