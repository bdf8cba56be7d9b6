// Terms that are splines with a Markov prior: the residual field W, and each latent predictor V_j.
#pragma once

#include "core/api/fit.h"
#include "core/model/prior/field_prior.h"
#include "core/model/term/term.h"

namespace chs {

struct FieldSettings {
    Lattice lattice;
    PriorKind prior = PriorKind::Learnt;
    int order = 2; ///< Of the learnt prior
    bool anisotropic = false;
    FieldScales scales;
};

class Field : public Term {
public:
    [[nodiscard]] const FieldSettings& settings() const { return mSettings; }
    [[nodiscard]] const Lattice* lattice() const override { return &mSettings.lattice; }
    /// The same term with other knots, or another prior.
    [[nodiscard]] virtual std::shared_ptr<Field> with(const FieldSettings& settings) const = 0;
    [[nodiscard]] std::vector<Hyper> hypers() const override;

    void addPriors(const Spec& spec, Place place, Hierarchy& hierarchy, Workers& workers) const override;
    void serialise(const Serialiser& serialiser) override;

protected:
    explicit Field(FieldSettings settings) : mSettings(std::move(settings)) {}

private:
    FieldSettings mSettings;
};

class ResidualField final : public Field {
public:
    explicit ResidualField(FieldSettings settings = {}) : Field(std::move(settings)) {}

    [[nodiscard]] const char* kind() const override { return "residual_field"; }
    [[nodiscard]] std::string name() const override { return "field"; }
    [[nodiscard]] Part part() const override { return Part::Residual; }
    [[nodiscard]] std::shared_ptr<Field> with(const FieldSettings& settings) const override {
        return std::make_shared<ResidualField>(settings);
    }

    void summarise(Place place, ParameterTable& table) const override;
};

/// A level plus splines, which the predictor's own data see as they are and the responses through a slope.
class LatentPredictor final : public Field {
public:
    /// The prior SD of the level, in SDs of the predictor.
    static constexpr double levelSd = 10;

    explicit LatentPredictor(int position = 0, FieldSettings settings = {})
        : Field(std::move(settings)), mPosition(position) {}

    [[nodiscard]] const char* kind() const override { return "latent_predictor"; }
    [[nodiscard]] std::string name() const override { return numbered("predictor", mPosition); }
    [[nodiscard]] Part part() const override { return Part::Predictors; }
    [[nodiscard]] int predictor() const override { return mPosition; }
    [[nodiscard]] int fixedEffects() const override { return 1; }
    [[nodiscard]] std::string slopeName() const { return name() + ".slope"; }
    [[nodiscard]] std::shared_ptr<Field> with(const FieldSettings& settings) const override {
        return std::make_shared<LatentPredictor>(mPosition, settings);
    }

    void addPriors(const Spec& spec, Place place, Hierarchy& hierarchy, Workers& workers) const override;
    void summarise(Place place, ParameterTable& table) const override;
    void serialise(const Serialiser& serialiser) override;

private:
    int mPosition;
};

} // namespace chs
