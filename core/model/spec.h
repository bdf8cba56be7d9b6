// A model without its data: terms, the observations that see them, and named hyperparameters. It is cheap to copy,
// and can be saved, frozen and fitted to other data.
#pragma once

#include "core/data/dataset.h"
#include "core/model/design/design.h"
#include "core/model/term/field.h"
#include "core/stats/family/family.h"

namespace chs {

/// How one variable of a dataset measures the terms.
struct Observation {
    enum class Role { Response, Predictor };

    [[nodiscard]] bool isResponse() const { return role == Role::Response; }
    [[nodiscard]] const Observed& in(const Dataset& dataset) const {
        return isResponse() ? dataset.responses.at(position) : dataset.predictors.at(position);
    }
    /// Of the hyperparameter that is the log SD of its noise. Where the spec has none, the SD is `fixedNoise`.
    [[nodiscard]] std::string noiseName() const {
        return numbered(isResponse() ? "response" : "predictor", position) + ".noise";
    }

    Role role = Role::Response;
    int position = 0; ///< Among the dataset's responses, or its predictors
    Family family = Family::Continuous;
    Units units;
    std::vector<std::string> terms;
    double fixedNoise = 0;
    /// If not 0, the noise is for a support of this area or length, and its variance inversely proportional to that.
    double noiseMeasure = 0;
    bool punctual = false;
    /// True if variation finer than the knots counts in its likelihood.
    bool withFine = false;
    /// True if the splines are to meet the mean of any polygon that is larger than a knot interval.
    bool meetsPolygons = false;
};

/// In which effects on the link's scale are reported: for the square link, those of the value's square root.
inline Units linkUnits(const Observation& observation) {
    const Link link = familyOf(observation.family).link();
    return link == Link::Square   ? Units{0, std::sqrt(observation.units.scale)}
           : link == Link::Probit ? Units()
                                  : observation.units;
}

/// Some terms of a spec, ready to be averaged over any supports. The spec must outlive it.
struct LinearPredictor {
    /// With the covariates' columns. `gaps` receives the SD of each covariate's error over each support.
    [[nodiscard]] Loadings over(const Supports& supports, Workers& workers, Eigen::MatrixXf* gaps = nullptr,
                                Region region = Region::Domain) const;

    Loadings loadings; ///< Without columns
    std::vector<const Covariate*> covariates;
};

struct Spec {
    /// The unknowns follow this order: first the nodes of every lattice, then the fixed effects. The residual field
    /// and the intercept lead, and terms with a covariate come last.
    std::vector<std::shared_ptr<const Term>> terms;
    /// The responses, in order, and then the latent predictors.
    std::vector<Observation> observations;
    std::vector<Hyper> hypers;
    /// True if the hyperparameters are to be taken as they stand, with no search and no doubt.
    bool frozen = false;

    /// The least variance of an observation, which keeps the system regular where sources are free of error.
    double floor = 1e-6;
    /// Of each knot interval, for averages through a link other than the identity.
    int subdivisions = 1;
    /// Per unit of area. See weighs().
    std::shared_ptr<const Surface> exposure;
    /// Multiplies the variance of the residual field's increments and fine variation, and of the responses' noise.
    std::shared_ptr<const Surface> spread;
    /// Multiplies every variance of the residual field's predictions, for the optimism of `spread`.
    double inflation = 1;
    /// Of a positive quantity, on the link's scale. A prediction with more than this variance is drawn towards this
    /// mean until it has no more, since the link turns variance into amounts.
    double usualMean = 0;
    double mostVariance = infinity;

    [[nodiscard]] const Field& residual() const { return static_cast<const Field&>(*terms.front()); }
    [[nodiscard]] const Lattice& lattice() const { return residual().settings().lattice; }
    [[nodiscard]] const Observation& reference() const { return observations.front(); }
    [[nodiscard]] int responses() const;
    /// The position among `observations` of a latent predictor's data, or -1.
    [[nodiscard]] int observationOf(int predictor) const;

    /// Their positions among the predictors.
    [[nodiscard]] std::vector<int> latentPredictors() const;

    /// Null if there is none.
    [[nodiscard]] const Term* find(const std::string& name) const;
    /// Puts a term in the place of its namesake.
    void replace(std::shared_ptr<const Term> term);
    [[nodiscard]] std::vector<std::string> termsSeenBy(int response) const;
    [[nodiscard]] std::vector<std::string> termsOf(std::initializer_list<Term::Part> parts) const;

    /// As a real number, which cannot overflow.
    [[nodiscard]] double unknowns() const;
    [[nodiscard]] Basis basis() const;
    [[nodiscard]] Place placeOf(const std::string& term) const;
    [[nodiscard]] LinearPredictor sumOf(const std::vector<std::string>& names) const;
    /// True if the exposure weights the averages of such a response.
    [[nodiscard]] bool weighs(Family family, Aggregation aggregation) const {
        return exposure &&
               (familyOf(family).counted() || (familyOf(family).measured() && aggregation == Aggregation::Mean));
    }
    /// The longest side of a support that needs no integration grid.
    [[nodiscard]] double integrationSide() const { return 1.05 * lattice().spacing() / subdivisions; }

    [[nodiscard]] bool hasHyper(const std::string& name) const;
    /// Throws InputError if there is none, as in a spec from a file of format 1.
    [[nodiscard]] const Hyper& hyper(const std::string& name) const;
    /// Adds it, or puts it in the place of its namesake.
    void setHyper(const Hyper& value);
    void removeHyper(const std::string& name);

    /// The model of one latent predictor's own data, in which it is the residual field and its level the intercept.
    [[nodiscard]] Spec predictorAlone(int predictor) const;
    /// Takes over the prior and the hyperparameters of such a model.
    void adoptPredictor(const Spec& alone);
};

} // namespace chs
