// What families of whole numbers share: a size for each value, and quantiles of a count whose rate is uncertain.
#pragma once

#include "core/stats/family/family.h"
#include "core/stats/family/quadrature.h"

namespace chs {

class CountedFamily : public FamilyModel, public QuadratureLikelihood {
public:
    explicit CountedFamily(Link link) : FamilyModel(link, Outcome::Counted) {}

    void requireInformation(const Observed& observed) const override;
    [[nodiscard]] Priors priors() const override { return {{std::log(0.3), 1.5, std::log(0.3)}, 1.5, 5, 2}; }
    [[nodiscard]] const Likelihood* likelihood(const Observed& /*observed*/) const override { return this; }
    [[nodiscard]] double countQuantile(double size, double mean, double sd, double probability) const override;

    /// Of a count that is known to lie below a limit.
    struct Below {
        double logShare = 0; ///< The logarithm of P(y < limit) / P(y = 0)
        double mean = 0;
        double variance = 0;
    };
    /// The datum holds minus the limit.
    [[nodiscard]] Below below(Datum datum, double t) const;

protected:
    [[nodiscard]] Tilted at(Datum datum, double t) const final;
    /// For a count that is given.
    [[nodiscard]] virtual Tilted atCount(Datum datum, double t) const = 0;
    /// P(y = k + 1) / P(y = k)
    [[nodiscard]] virtual double ratio(double k, double size, double t) const = 0;
    /// P(y <= k) at a known rate.
    [[nodiscard]] virtual double cdf(double k, double size, double rate) const = 0;
    /// Takes the response's sizes unless `observed` has them, and leaves out the values that lack one. `what` names
    /// them in messages.
    static void readSizes(Observed& observed, const Reading& reading, const std::string& what);
};

/// For Counts or Trials.
const CountedFamily& countedFamily(Family family);

} // namespace chs
