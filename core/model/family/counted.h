// What families of whole numbers share: a size for each value, and quantiles of a count whose rate is uncertain.
#pragma once

#include "core/model/family/family.h"
#include "core/model/family/quadrature.h"

namespace chs {

class CountedFamily : public FamilyModel, protected QuadratureLikelihood {
public:
    explicit CountedFamily(Link link) : FamilyModel(link, Outcome::Counted) {}

    void requireInformation(const Observed& observed) const override;
    [[nodiscard]] Priors priors() const override { return {{std::log(0.3), 1.5, std::log(0.3)}, 1.5, 5, 2}; }
    [[nodiscard]] const Likelihood* likelihood(const Observed& /*observed*/) const override { return this; }
    [[nodiscard]] double countQuantile(double size, double mean, double sd, double probability) const override;

protected:
    /// P(y <= k) at a known rate.
    [[nodiscard]] virtual double cdf(double k, double size, double rate) const = 0;
    /// Takes the response's sizes unless `observed` has them, and leaves out the values that lack one. `what` names
    /// them in messages.
    static void readSizes(Observed& observed, const Reading& reading, const std::string& what);
};

} // namespace chs
