#include "core/choose/draft.h"

#include "core/base/memory.h"
#include "core/choose/knots.h"
#include "core/choose/predictors.h"
#include "core/choose/priors.h"
#include "core/data/screening.h"
#include "core/model/term/constant.h"
#include "core/rules/splines.h"

#include <algorithm>

namespace chs {
namespace {

Observation observationOf(const Observed& observed, Observation::Role role, int position) {
    Observation observation;
    observation.role = role;
    observation.position = position;
    observation.family = observed.family;
    observation.units = familyOf(observed.family).units(observed);
    observation.noiseMeasure = observed.noiseMeasure;
    observation.punctual = observed.punctual;
    return observation;
}

void observeResponses(const Dataset& dataset, Spec& spec, Log& log) {
    const Observed& reference = dataset.responses.front();
    for (int r = 0; r < countOf(dataset.responses); ++r) {
        const Observed& response = dataset.responses[r];
        spec.observations.push_back(observationOf(response, Observation::Role::Response, r));
        const bool linear = familyOf(response.family).linear();
        if (response.footprint.count > 0 && linear != familyOf(reference.family).linear()) {
            log.note(tr("%1 and %2 share one field, in which a unit stands for one SD of the continuous layer.",
                        reference.layer.name, response.layer.name));
        } else if (response.family == reference.family && !familyOf(response.family).counted()) {
            spec.observations.back().units.scale = spec.reference().units.scale;
        }
    }
}

// The integration grid follows the finest layer that bends the field, as far as its size allows.
int subdivisionsFor(const Spec& spec) {
    constexpr double mostCells = 400000;
    const Lattice& lattice = spec.lattice();
    double side = lattice.spacing() / 2;
    double finest = 4;
    const auto follow = [&](const Surface& surface) {
        side = std::min({side, surface.grid.cellSize().x, surface.grid.cellSize().y});
    };
    for (const auto& term : spec.terms) {
        if (term->covariate() != nullptr) {
            follow(term->covariate()->surface);
            finest = 16;
        }
    }
    if (spec.exposure) {
        follow(*spec.exposure);
    }
    const double most = std::sqrt(mostCells / lattice.x.intervals / lattice.y.intervals);
    return std::max(1, static_cast<int>(std::min({std::ceil(lattice.spacing() / side - 0.05), most, finest})));
}

// A field that is smooth between close values is given long waves that the data never show. Far from them its variance
// can then be many times that of all the values, and the mean of a positive quantity grows with it.
void limitVariance(const Dataset& dataset, Spec& spec) {
    // A field whose range is the width of the data varies half as much again as they do. The second is the widening of
    // a t distribution, with half the values taken as independent.
    constexpr double mostOverData = 1.5;
    constexpr double doubt = 6;
    const Observed& reference = dataset.responses.front();
    const FamilyModel& family = familyOf(reference.family);
    const Link link = family.link();
    if (!family.measured() || (link != Link::Log && link != Link::Square) || Summary(reference.y).constant()) {
        return;
    }
    // A grid that serves as a predictor may show a storm that no gauge has seen.
    if (std::ranges::any_of(dataset.predictors, [](const ObservedPredictor& each) { return each.source >= 0; })) {
        return;
    }
    const auto count = static_cast<double>(reference.footprint.count);
    double mean = 0;
    double variance = 0;
    for (const Observed& source : dataset.responses) {
        if (source.family != reference.family || source.footprint.count < 2) {
            continue;
        }
        const Summary own(family.toStandard(source.y, spec.reference().units));
        std::pair moments(own.mean, squared(own.sd));
        if (const auto zeros = static_cast<double>((source.y.array() == 0).count());
            link == Link::Square && zeros > 0) {
            // The normal t that is dry as often, and has the same mean of max(t, 0)^2.
            const double score = -normalQuantile(zeros / static_cast<double>(own.count + 1));
            const double spread = (squared(own.mean) + squared(own.sd)) / squareMoment(2, score, 1);
            moments = {score * std::sqrt(spread), spread};
        }
        mean = &source == &reference ? moments.first : mean;
        variance = std::max(variance, moments.second);
    }
    spec.usualMean = mean;
    spec.mostVariance = variance * (mostOverData + doubt / count);
}

void addTerm(Spec& spec, std::shared_ptr<const Term> term) {
    for (const Hyper& hyper : term->hypers()) {
        spec.setHyper(hyper);
    }
    spec.terms.push_back(std::move(term));
}

} // namespace

std::optional<Chart> chooseChart(const Dataset& dataset, const FitOptions& options, Log& log) {
    // Means over polygons and over people need the frame's true areas.
    const auto zones = [](const Observed& response) { return response.footprint.areal && !response.layer.grid; };
    if (dataset.exposure || std::ranges::any_of(dataset.responses, zones)) {
        return std::nullopt;
    }
    const Observed& reference = dataset.responses.front();
    if (!dataset.world.empty()) {
        const Chart chart(dataset.world);
        const Box& bounds = reference.footprint.bounds;
        const auto [low, high] = std::minmax({chart.density({0, bounds.yMin}), chart.density({0, bounds.yMax})});
        if (low <= rules::leastFrameDensity * (bounds.yMin < 0 && bounds.yMax > 0 ? 1 : high)) {
            log.note(tr(
                "The data reach high latitudes, so the field is modelled in longitude and latitude. Areas stay true."));
            return chart;
        }
    }
    const Grid* grid = reference.supports().grid();
    if (grid == nullptr || options.knotSpacing > 0 || reference.footprint.count < rules::leastForOwnPlane ||
        (grid->rectilinear() && grid->mesh().size() == 4)) {
        return std::nullopt;
    }
    const CellPlane plane(*grid);
    if (plane.distortion() > rules::mostDistortion) {
        return std::nullopt;
    }
    log.note(tr("The field is modelled on the rows and columns of %1, which differ from true lengths by up to %2%. "
                "Areas stay true.",
                reference.layer.name, std::ceil(100 * (plane.distortion() - 1))));
    return Chart(plane);
}

Draft draftSpec(const Dataset& dataset, const FitOptions& options, Log& log, Workers& workers) {
    Draft draft;
    Spec& spec = draft.spec;
    const Box domain = mappableDomain(dataset);
    const FamilyModel::Priors priors = familyOf(dataset.responses.front().family).priors();
    observeResponses(dataset, spec, log);
    const KnotPlanner planner(dataset.responses, domain, dataset.outputCellSize, options);
    const PredictorUses uses = choosePredictors(dataset, domain, planner, usesTrees(options), log, workers);
    const Knots knots = planner.residual(uses.latentResolutions);
    draft.domain = domain;
    draft.knots = knots;
    if (options.anisotropy && options.prior != PriorKind::Learnt) {
        log.warn(tr("Anisotropy is not used, because the paper's priors have none. Choose the learnt prior for it."));
    }

    addTerm(spec, std::make_shared<ResidualField>(fieldSettings(dataset, spec.observations, knots.lattice, options)));
    for (int r = 0; r < countOf(dataset.responses); ++r) {
        spec.terms.push_back(std::make_shared<Constant>(r, priors.fixedSd));
    }
    for (const int position : uses.latents) {
        const ObservedPredictor& predictor = dataset.predictors[position];
        const Lattice lattice = planner.latent(knots.lattice, predictor.footprint, predictor.knotSpacing);
        Observation& own =
            spec.observations.emplace_back(observationOf(predictor, Observation::Role::Predictor, position));
        const auto term = std::make_shared<LatentPredictor>(position, fieldSettings(dataset, {own}, lattice, options));
        own.terms = {term->name()};
        addTerm(spec, term);
        spec.setHyper(Hyper{0, priors.latentSlopeSd, 0}.named(term->slopeName()));
    }
    for (const auto& effect : uses.effects) {
        addTerm(spec, effect);
    }
    if (uses.sharedSlopes) {
        spec.setHyper(Hyper{std::log(0.3), 1, std::log(0.3)}.named(Effect::sharedSlopeSd));
    }
    for (int r = 0; r < countOf(dataset.responses); ++r) {
        spec.observations[r].terms = spec.termsSeenBy(r);
    }
    const double nodes = spec.basis().firstFixed();
    requireMemory(3000 * nodes, options.memoryLimit,
                  tr("There are %1 coefficients. Choose a knot spacing of at least %2 m.", nodes,
                     knots.lattice.spacing() * std::sqrt(12000 * nodes / options.memoryLimit)));
    spec.exposure = dataset.exposure;
    limitVariance(dataset, spec);
    spec.subdivisions = subdivisionsFor(spec);
    draft.noiseInDoubt = chooseNoise(spec, dataset, options);
    draft.predictorKinds = uses.kinds;
    draft.mostFlops = planner.mostFlops();
    return draft;
}

Draft redraft(const Draft& whole, const Dataset& dataset, const Lattice& lattice, const FitOptions& options) {
    Draft draft = whole;
    Spec& spec = draft.spec;
    const auto renew = [&](const Field& field, const std::vector<Observation>& observations, const Lattice& knots) {
        FieldSettings settings = fieldSettings(dataset, observations, knots, options);
        // A window has fewer values than the whole, and none of its predictors' data.
        settings.scales.roughShare = std::min(settings.scales.roughShare, field.settings().scales.roughShare);
        const auto renewed = field.with(settings);
        std::ranges::for_each(renewed->hypers(), [&](const Hyper& hyper) { spec.setHyper(hyper); });
        spec.replace(renewed);
    };
    renew(spec.residual(), {spec.observations.begin(), spec.observations.begin() + spec.responses()}, lattice);
    const KnotPlanner planner(dataset.responses, lattice.domain(), dataset.outputCellSize, options);
    for (const Observation& observation : spec.observations) {
        spec.removeHyper(observation.noiseName());
        if (!observation.isResponse()) {
            const ObservedPredictor& predictor = dataset.predictors[observation.position];
            renew(static_cast<const Field&>(*spec.find(observation.terms.front())), {observation},
                  planner.latent(lattice, predictor.footprint, predictor.knotSpacing));
        }
    }
    spec.subdivisions = subdivisionsFor(spec);
    draft.noiseInDoubt = chooseNoise(spec, dataset, options);
    return draft;
}

void logKnots(const Draft& draft, const Dataset& dataset, const FitOptions& options, Log& log) {
    const Knots& knots = draft.knots;
    const double spacing = knots.lattice.spacing();
    log.note(tr("Knots are %1 m apart, in %2 by %3 intervals.", spacing, knots.lattice.x.intervals,
                knots.lattice.y.intervals));
    for (const auto& term : draft.spec.terms) {
        if (term->lattice() != nullptr && term->predictor() >= 0) {
            log.note(tr("%1 has knots %2 m apart.", dataset.predictors[term->predictor()].layer.name,
                        term->lattice()->spacing()));
        }
    }
    if (!knots.limited || spacing <= rules::tolerableBlur * knots.wanted) {
        return;
    }
    const double budget = std::ceil(options.budget * std::pow(spacing / knots.wanted, 3));
    if (options.method == Method::Mcmc) {
        log.warn(
            tr("The data would support knots %1 m apart, but MCMC is not run in tiles, and its budget allows %2 m. "
               "Finer detail is left out of the mean and counted in the SD. To keep it, use the fast method or "
               "raise the budget to %3.",
               knots.wanted, spacing, budget));
    } else if (options.budget < 1) {
        log.warn(tr("The data would support knots %1 m apart, but the budget allows %2 m. Finer detail is left out of "
                    "the mean and counted in the SD. To keep it, raise the budget to 1.",
                    knots.wanted, spacing));
    }
}

} // namespace chs
