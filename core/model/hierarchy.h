// A whole model in standard units: sources given x, x given theta, and theta.
#pragma once

#include "core/model/gaussian.h"
#include "core/model/prior/field_prior.h"
#include "core/model/source.h"
#include "core/model/spec.h"

namespace chs {

struct PriorTerm {
    explicit PriorTerm(std::shared_ptr<Prior> of) : prior(std::move(of)), hypers(prior->hypers()) {}

    [[nodiscard]] Theta own(const Vector& theta) const { return {theta.data() + first, hypers.size()}; }

    [[nodiscard]] bool held() const { return !hypers.empty() && hypers.front().held; }

    std::shared_ptr<Prior> prior;
    std::vector<Hyper> hypers;
    int first = 0; ///< In theta
};

/// The effect of a latent predictor on the responses.
struct Slope {
    int field = 0;
    int levelNode = 0;
    Hyper hyper;
    /// The predictor's nodes as its own data give them, and zero elsewhere.
    Vector guide;
    int index = -1; ///< In theta
};

/// A spec with its data, as assemble() builds it. Copies share the designs and priors.
struct Hierarchy {
    Spec spec;
    Basis basis;
    std::vector<Source> sources;
    /// First a FieldPrior for each field, in order; then those of the fixed effects.
    std::vector<PriorTerm> priors;
    std::vector<Slope> slopes;
    /// True if the reference source's fixed noise stands for the first field's fine variation.
    bool withoutFine = false;

    /// Set by number()
    std::vector<Hyper> hypers;
    /// Set by analyse()
    std::shared_ptr<const Structure> structure;

    /// Gives each hyperparameter its place in theta.
    void number();
    /// The covariance will also have room for targets of the size `cell`.
    void analyse(Workers& workers, Point cell = {}, Analyses* earlier = nullptr);
    /// Makes theta the starting value, in the spec too.
    void remember(const Vector& theta);
    /// From the unknowns of Spec::predictorAlone().
    void setGuide(int slope, const Vector& alone);

    [[nodiscard]] FieldPrior& residualPrior() const { return fieldPrior(Basis::residual); }
    /// The place in theta of the residual field's log amplitude, with which every field prior leads.
    [[nodiscard]] int amplitude() const { return priors[Basis::residual].first; }

    [[nodiscard]] Vector start() const;
    [[nodiscard]] double logHyperprior(const Vector& theta) const;
    [[nodiscard]] FieldPrior& fieldPrior(int field) const { return static_cast<FieldPrior&>(*priors[field].prior); }
    [[nodiscard]] FineVariation fineVariation(int field, const Vector& theta) const;
    [[nodiscard]] double noiseSd(const Source& source, const Vector& theta) const;
    [[nodiscard]] Variances variances(const Source& source, const Vector& theta) const;
    /// True if hyperparameter k is in the source's variances.
    [[nodiscard]] bool inVariances(const Source& source, int k) const;
    /// The diagonal of G for the responses.
    [[nodiscard]] Vector multipliers(const Vector& theta) const;
    /// The same for any source, and zero on the fields that a predictor's source does not see.
    [[nodiscard]] Vector multipliers(const Source& source, const Vector& theta) const;
    /// The variance that the link sees on top of the splines. For the log link it is 0: the fine variation is then a
    /// factor with a mean of 1, which keeps it apart from the intercept.
    [[nodiscard]] double fineInLink(Link link, const Vector& theta) const;
    /// What the reference source's noise adds to the log of the mean; 0 unless the link is log.
    [[nodiscard]] double lift(const Vector& theta) const;
    /// G x, with the lift on the intercept. The two make up for each other as theta varies, so only their sum may be
    /// averaged over theta.
    [[nodiscard]] Vector effect(const Vector& theta, const Vector& x) const;
    /// The derivative of G in a slope.
    [[nodiscard]] Vector selector(const Slope& slope) const;
    [[nodiscard]] bool approximated() const;
    /// True if every response is presence, which fixes only the sign of the field.
    [[nodiscard]] bool onlyPresence() const;
    /// Multiply-adds, roughly, of one factorisation and one pass over the data.
    [[nodiscard]] double cost() const;
};

} // namespace chs
