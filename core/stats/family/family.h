// All that the engine knows about one kind of response. A new family is a subclass in a file of its own, and a line
// in family.cpp.
#pragma once

#include "core/data/observed.h"
#include "core/geometry/surface.h"
#include "core/stats/family/likelihood.h"
#include "core/stats/hyper.h"

namespace chs {

/// value = centre + scale * h(t), with t in standard units. For the log link, log value = centre + t.
struct Units {
    double centre = 0;
    double scale = 1;
};

/// What a family may consult while it reads a response.
struct Reading {
    const Response& response;
    const Surface* exposure; ///< Per unit of area, or null
    Log& log;
    Workers& workers;
};

class FamilyModel {
public:
    enum class Outcome {
        Measured, ///< A quantity with normal errors on the link's scale
        Counted,  ///< A whole number out of an exposure or a number of trials
        Binary    ///< The sign of the field, with noise that sets the field's scale
    };

    /// In standard units. docs/model.md tabulates them.
    struct Priors {
        Hyper logAmplitude{std::log(0.3), 2.5, std::log(0.3)};
        double logNoiseSd = 2; ///< SD of the log of the noise's SD
        double fixedSd = 10;   ///< Of the intercept, biases and exact slopes
        double latentSlopeSd = 2;
    };

    FamilyModel(Link link, Outcome outcome) : mLink(link), mOutcome(outcome) {}
    FamilyModel(const FamilyModel&) = delete;
    FamilyModel& operator=(const FamilyModel&) = delete;
    FamilyModel(FamilyModel&&) = delete;
    FamilyModel& operator=(FamilyModel&&) = delete;
    virtual ~FamilyModel() = default;

    /// The scale on which its supports average the field.
    [[nodiscard]] Link link() const { return mLink; }
    [[nodiscard]] bool measured() const { return mOutcome == Outcome::Measured; }
    [[nodiscard]] bool counted() const { return mOutcome == Outcome::Counted; }
    [[nodiscard]] bool binary() const { return mOutcome == Outcome::Binary; }
    /// True if the data are normal and linear in the field.
    [[nodiscard]] bool linear() const { return measured() && mLink == Link::Identity; }

    /// Such as "counts".
    [[nodiscard]] virtual std::string name() const = 0;
    /// As the user chose it, where the engine has resolved that into this one.
    [[nodiscard]] virtual Family declared(Family own) const { return own; }
    /// What its maps show, such as "the proportion".
    [[nodiscard]] virtual std::string quantity(Aggregation aggregation) const;

    /// Checks the values, and takes the logarithm of measured ones if that is the link. Throws InputError.
    virtual void read(Observed& observed, const Reading& reading) const = 0;
    /// Throws InputError if the values could not make a map as the reference source.
    virtual void requireInformation(const Observed& /*observed*/) const {}

    [[nodiscard]] virtual Units units(const Observed& /*observed*/) const { return {}; }
    [[nodiscard]] virtual Priors priors() const { return {}; }
    /// Null if the observations are t itself.
    [[nodiscard]] virtual const Likelihood* likelihood(const Observed& observed) const {
        return observed.censored ? &censoredLikelihood() : nullptr;
    }
    /// A guess at t in each row, good to a variance of guessVariance, from which a fit can start. It may be empty.
    [[nodiscard]] virtual Vector guess(const Observed& /*observed*/) const { return {}; }
    static constexpr double guessVariance = 0.5;
    /// Measured only. From values as read() left them to t.
    [[nodiscard]] Vector toStandard(const Vector& y, Units units) const;
    /// From h(t) to the data's units.
    [[nodiscard]] double fromNatural(double natural, Units units) const {
        return mLink == Link::Log ? natural * std::exp(units.centre) : units.centre + units.scale * natural;
    }

    /// Counted only. The variance that counting adds to a rate with this mean and SD, for a size of 1.
    [[nodiscard]] virtual double samplingVariance(double /*mean*/, double /*sd*/) const { return 0; }
    /// Counted only. Of a new count, with t ~ N(mean, sd^2).
    [[nodiscard]] virtual double countQuantile(double /*size*/, double /*mean*/, double /*sd*/,
                                               double /*probability*/) const {
        return missing;
    }

protected:
    /// `what` names the quantity in the error.
    static void requireNotNegative(const Observed& observed, const std::string& what);

private:
    Link mLink;
    Outcome mOutcome;
};

[[nodiscard]] bool isKnown(Family family);
const FamilyModel& familyOf(Family family);

} // namespace chs
