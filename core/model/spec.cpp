#include "core/model/spec.h"

#include "core/api/errors.h"
#include "core/model/term/constant.h"

#include <algorithm>

namespace chs {
namespace {

// Copies a field's hyperparameters, and those of the noise, between the joint model and that of a predictor alone.
void copyHypers(const Spec& from, const Field& source, const std::string& noise, const Field& target, Spec& to) {
    const std::vector<Hyper> names = target.hypers();
    std::size_t k = 0;
    for (const Hyper& hyper : source.hypers()) {
        to.setHyper(from.hyper(hyper.name).named(names[k++].name));
    }
    to.removeHyper(noise);
    if (from.hasHyper(noise)) {
        to.setHyper(from.hyper(noise));
    }
}

} // namespace

Loadings LinearPredictor::over(const Supports& supports, Workers& workers, Eigen::MatrixXf* gaps, Region region) const {
    Loadings result = loadings;
    result.columns = covariateColumns(covariates, supports, workers, gaps, region);
    return result;
}

int Spec::responses() const {
    return static_cast<int>(std::ranges::count_if(observations, &Observation::isResponse));
}

int Spec::observationOf(int predictor) const {
    const auto found = std::ranges::find_if(
        observations, [&](const Observation& each) { return !each.isResponse() && each.position == predictor; });
    return found == observations.end() ? -1 : static_cast<int>(found - observations.begin());
}

std::vector<int> Spec::latentPredictors() const {
    std::vector<int> positions;
    for (const Observation& observation : observations) {
        if (!observation.isResponse()) {
            positions.push_back(observation.position);
        }
    }
    return positions;
}

const Term* Spec::find(const std::string& name) const {
    const auto found = std::ranges::find(terms, name, &Term::name);
    return found == terms.end() ? nullptr : found->get();
}

void Spec::replace(std::shared_ptr<const Term> term) {
    const auto place = std::ranges::find(terms, term->name(), &Term::name);
    *place = std::move(term);
}

std::vector<std::string> Spec::termsSeenBy(int response) const {
    std::vector<std::string> names;
    for (const auto& term : terms) {
        if (term->response() < 0 || term->response() == response) {
            names.push_back(term->name());
        }
    }
    return names;
}

std::vector<std::string> Spec::termsOf(std::initializer_list<Term::Part> parts) const {
    std::vector<std::string> names;
    for (const auto& term : terms) {
        if (std::ranges::find(parts, term->part()) != parts.end()) {
            names.push_back(term->name());
        }
    }
    return names;
}

double Spec::unknowns() const {
    double count = 0;
    for (const auto& term : terms) {
        const Lattice* own = term->lattice();
        count += term->fixedEffects() + (own != nullptr ? 1.0 * own->x.nodes() * own->y.nodes() : 0);
    }
    return count;
}

Basis Spec::basis() const {
    Basis result;
    for (const auto& term : terms) {
        if (term->lattice() != nullptr) {
            result.fields.push_back(*term->lattice());
        }
        result.fixedEffects += term->fixedEffects();
    }
    return result;
}

Place Spec::placeOf(const std::string& term) const {
    Place next{0, basis().firstFixed()};
    for (const auto& each : terms) {
        if (each->name() == term) {
            return {each->lattice() != nullptr ? next.field : -1, each->fixedEffects() > 0 ? next.node : -1};
        }
        next.field += each->lattice() != nullptr ? 1 : 0;
        next.node += each->fixedEffects();
    }
    throw std::logic_error("The model has no term " + term);
}

LinearPredictor Spec::sumOf(const std::vector<std::string>& names) const {
    LinearPredictor sum;
    for (const std::string& name : names) {
        const Place place = placeOf(name);
        const Term& term = *find(name);
        if (place.field >= 0) {
            sum.loadings.fields.push_back(place.field);
        }
        if (term.covariate() != nullptr) {
            sum.loadings.firstColumn = sum.covariates.empty() ? place.node : sum.loadings.firstColumn;
            sum.covariates.push_back(term.covariate());
        }
        for (int k = 0; term.covariate() == nullptr && k < term.fixedEffects(); ++k) {
            sum.loadings.constants.push_back(place.node + k);
        }
    }
    return sum;
}

bool Spec::hasHyper(const std::string& name) const {
    return std::ranges::find(hypers, name, &Hyper::name) != hypers.end();
}

const Hyper& Spec::hyper(const std::string& name) const {
    const auto found = std::ranges::find(hypers, name, &Hyper::name);
    if (found == hypers.end()) {
        throw InputError(tr("The model does not hold its hyperparameter %1. Fit it again.", name));
    }
    return *found;
}

void Spec::setHyper(const Hyper& value) {
    const auto found = std::ranges::find(hypers, value.name, &Hyper::name);
    if (found == hypers.end()) {
        hypers.push_back(value);
    } else {
        *found = value;
    }
}

void Spec::removeHyper(const std::string& name) {
    std::erase_if(hypers, [&](const Hyper& each) { return each.name == name; });
}

Spec Spec::predictorAlone(int predictor) const {
    Observation observation = observations[observationOf(predictor)];
    const auto& own = static_cast<const Field&>(*find(observation.terms.front()));
    Spec alone;
    alone.terms = {std::make_shared<ResidualField>(own.settings()),
                   std::make_shared<Constant>(0, LatentPredictor::levelSd)};
    alone.floor = floor;
    observation.terms = alone.termsSeenBy(0);
    alone.observations = {observation};
    copyHypers(*this, own, observation.noiseName(), alone.residual(), alone);
    return alone;
}

void Spec::adoptPredictor(const Spec& alone) {
    const Observation& observation = observations[observationOf(alone.reference().position)];
    const auto own = static_cast<const Field&>(*find(observation.terms.front())).with(alone.residual().settings());
    copyHypers(alone, alone.residual(), observation.noiseName(), *own, *this);
    replace(own);
    floor = std::max(floor, alone.floor);
}

} // namespace chs
