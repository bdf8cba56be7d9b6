#include "core/series/stack/date_estimates.h"

#include "core/math/small.h"
#include "core/model/term/joint_effect.h"
#include "core/rules/series.h"

#include <algorithm>

namespace chs::series {
namespace {

void keepSquares(DateEstimate& dateEstimate, const Optimum& fitted, const Observed& reference) {
    constexpr Index mostKept = 100000;
    const Source& source = fitted.hierarchy().sources.front();
    const RowMoments& rows = fitted.objective().system().rows(0);
    const Supports supports = reference.supports();
    for (Index i = 0; i < source.rows(); i += reference.footprint.count / mostKept * 2 + 1) {
        if (rows.c[i] > 0) {
            dateEstimate.places.push_back(supports.centre(i));
            dateEstimate.squares.push_back(
                std::min(squared(rows.alpha[i]) / rows.c[i], squared(rules::wildestResidual)) *
                (source.spread.size() > 0 ? source.spread[i] : 1));
        }
    }
    auto squares = Vector::Map(dateEstimate.squares.data(), countOf(dateEstimate.squares));
    if (const double mean = Summary(squares).mean; mean > 0) {
        squares /= mean;
    } else {
        dateEstimate.places.clear();
        dateEstimate.squares.clear();
    }
}

} // namespace

const Field& fieldOf(const Spec& spec, const Observation& observation) {
    return static_cast<const Field&>(*spec.find(observation.terms.front()));
}

// Lengths are in knots, and both they and SDs are held as logarithms.
Conversion conversionOf(const Spec& spec, const std::string& hyper) {
    for (const Observation& observation : spec.observations) {
        const Field& field = fieldOf(spec, observation);
        if (hyper == observation.noiseName() || hyper == field.name() + ".amplitude") {
            return {std::log(linkUnits(observation).scale)};
        }
        if (hyper == field.name() + ".range" || hyper == field.name() + ".smooth_range") {
            return {std::log(field.lattice()->spacing())};
        }
    }
    return {};
}

std::vector<SharedEffect> sharedEffects(const Optimum& fitted, const Dataset& dataset) {
    const Spec& spec = fitted.spec();
    const Basis& basis = fitted.hierarchy().basis;
    const System& system = fitted.objective().system();
    const Vector means = system.mean().tail(basis.fixedEffects);
    const Vector variances = system.fixedRoot().rowwise().squaredNorm().cwiseMax(1e-12);
    const Units units = linkUnits(spec.reference());
    std::vector<SharedEffect> effects;
    for (const auto& term : spec.terms) {
        const auto add = [&](std::string name, Conversion conversion) {
            const int k = spec.placeOf(term->name()).node - basis.firstFixed();
            effects.push_back({std::move(name), k, conversion, {means[k], variances[k]}});
        };
        const Covariate* covariate = term->covariate();
        if (term->part() == Term::Part::Bias && dataset.responses[term->response()].footprint.count > 0) {
            const Observation& own = spec.observations[term->response()];
            add(term->name(), {linkUnits(own).centre - (own.family == spec.reference().family ? units.centre : 0),
                               linkUnits(own).scale});
        } else if (covariate != nullptr && !covariate->categorical() &&
                   dynamic_cast<const JointEffect*>(term.get()) == nullptr) {
            const int source = dataset.predictors[covariate->predictor].source;
            add(source < 0 ? numbered("slope", covariate->predictor) : numbered("weight", source),
                {0, units.scale / covariate->scaling.scale});
        }
    }
    return effects;
}

Inputs Inputs::of(const Draft& draft, const Dataset& dataset) {
    Inputs inputs;
    inputs.window = draft.sample;
    inputs.spacing = draft.spec.lattice().spacing();
    for (const Observation& observation : draft.spec.observations) {
        const Observed& observed = observation.in(dataset);
        (observation.isResponse() ? inputs.responses : inputs.latents)
            .push_back(observed.footprint.count > 0 ? observed.layer.name : "");
    }
    for (const ObservedPredictor& predictor : dataset.predictors) {
        inputs.predictors.push_back(predictor.layer.name);
    }
    return inputs;
}

bool Inputs::resembles(const Inputs& other) const {
    return window == other.window && std::abs(std::log(spacing / other.spacing)) < std::log(rules::otherKnots) &&
           responses == other.responses && latents == other.latents &&
           (latents.empty() || predictors == other.predictors);
}

DateEstimate DateEstimate::of(int step, Inputs inputs, const Optimum& fitted, const Dataset& dataset) {
    const Spec& spec = fitted.spec();
    const Hierarchy& hierarchy = fitted.hierarchy();
    DateEstimate dateEstimate;
    dateEstimate.step = step;
    dateEstimate.inputs = std::move(inputs);
    dateEstimate.even = spec.spread == nullptr;
    dateEstimate.grain = spec.residual().settings().scales.grain;
    dateEstimate.anisotropic = spec.residual().settings().anisotropic;
    dateEstimate.corner = {spec.lattice().x.origin, spec.lattice().y.origin};
    dateEstimate.resolution = dataset.responses.front().footprint.resolution;
    for (const Observation& observation : spec.observations) {
        dateEstimate.orders.push_back(fieldOf(spec, observation).settings().order);
        dateEstimate.noisy.push_back(spec.hasHyper(observation.noiseName()));
    }
    const Vector variances = rootOfPower(fitted.mode().information, -1, 0.05).rowwise().squaredNorm();
    for (int k = 0; k < countOf(hierarchy.hypers); ++k) {
        const Hyper& hyper = hierarchy.hypers[k];
        dateEstimate.hypers[hyper.name] = conversionOf(spec, hyper.name).toData({hyper.start, variances[k]});
    }
    if (dateEstimate.inputs.window) {
        return dateEstimate;
    }
    for (const SharedEffect& effect : sharedEffects(fitted, dataset)) {
        dateEstimate.effects[effect.name] = effect.conversion.toData(effect.own);
    }
    if (!hierarchy.approximated()) {
        keepSquares(dateEstimate, fitted, dataset.responses.front());
    }
    return dateEstimate;
}

int DateEstimate::distanceTo(const DateEstimate& other) const {
    int distance = anisotropic == other.anisotropic ? 0 : 1;
    for (std::size_t k = 0; k < orders.size(); ++k) {
        distance += std::abs(orders[k] - other.orders[k]) + (noisy[k] != other.noisy[k] ? 1 : 0);
    }
    return distance;
}

} // namespace chs::series
