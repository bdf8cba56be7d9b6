#include "core/choose/plan.h"

#include "core/api/errors.h"
#include "core/choose/predictors.h"
#include "core/data/memory.h"
#include "core/model/family/likelihood.h"

#include <algorithm>

namespace chs {
namespace {

FitOptions checked(FitOptions options) {
    const SamplerOptions& sampler = options.sampler;
    if (options.degree < 1 || options.degree > highestDegree) {
        throw InputError(tr("The degree of the splines is %1. Choose 1, 2 or 3.", options.degree));
    }
    if (!(options.knotSpacing >= 0 && options.knotSpacing < infinity && options.budget > 0 &&
          options.budget < infinity)) {
        throw InputError(tr("The knot spacing (%1) must not be negative, and the budget (%2) must be above zero.",
                            options.knotSpacing, options.budget));
    }
    if (sampler.chains < 1 || sampler.chains > 256 || sampler.firstChain < 0 || sampler.warmup < 0 ||
        sampler.draws < 0) {
        throw InputError(
            tr("MCMC needs from 1 to 256 chains, and no negative number of draws. Check the sampler's settings."));
    }
    options.memoryLimit = memoryLimitOr(options.memoryLimit);
    return options;
}

void requireRoomForData(const Problem& problem, const FitOptions& options) {
    double bytes = 0;
    const Variable* largest = &problem.responses.front();
    for (const Response& response : problem.responses) {
        bytes += (response.family == Family::Continuous ? 140.0 : 220.0) * static_cast<double>(response.values.size());
        largest = response.values.size() > largest->values.size() ? &response : largest;
    }
    for (const Predictor& predictor : problem.predictors) {
        bytes +=
            28.0 * static_cast<double>(predictor.values.size()) + 24.0 * static_cast<double>(largest->values.size());
    }
    requireMemory(bytes, options,
                  tr("%1 has %2 values. Clip the layers, or average them to cells %3 times as wide.", largest->name,
                     largest->values.size(), std::ceil(std::sqrt(2 * bytes / options.memoryLimit))));
}

Box roughDomain(const Problem& problem) {
    Box box = problem.outputExtent;
    for (const Response& response : problem.responses) {
        box.include(response.grid ? response.grid->bounds() : Box());
        for (const Shape& shape : response.shapes) {
            box.include(shape.bounds());
        }
    }
    return box;
}

Box domainOf(const Problem& problem, const std::vector<Observed>& responses) {
    const Observed& reference = responses.front();
    Box domain;
    Index count = 0;
    for (const Observed& response : responses) {
        domain.include(response.footprint.bounds);
        count += response.footprint.count;
    }
    if (count < 2 || !(domain.width() + domain.height() > 0)) {
        throw InputError(tr("%1 has only one observation or place, from which no map can be made. Check its filter, "
                            "mask and nodata value, or add a layer.",
                            reference.variable->name));
    }
    const auto near = [](const Box& a, const Box& b) {
        return a.grown(std::max({a.width(), a.height(), b.width(), b.height()}) / 2).intersects(b);
    };
    for (const Observed& response : responses) {
        if (&response != &reference && !near(reference.footprint.bounds, response.footprint.bounds)) {
            throw InputError(
                tr("%1 does not overlap %2. Check that the CRS of each is right and that they cover the same area.",
                   response.variable->name, reference.variable->name));
        }
    }
    if (!problem.outputExtent.empty() && !near(domain, problem.outputExtent)) {
        throw InputError(tr("The output grid does not overlap %1. Check the template or extent, and its CRS.",
                            reference.variable->name));
    }
    domain.include(problem.outputExtent);
    return domain;
}

void observeResponses(const Problem& problem, Plan& plan, const ModelData& data, Log& log, Workers& workers) {
    plan.responses.reserve(problem.responses.size());
    for (const Response& response : problem.responses) {
        workers.checkCancelled();
        const Observed* reference = plan.responses.empty() ? nullptr : &plan.responses.front();
        plan.responses.push_back(
            observeResponse(response, reference, data.exposure ? &*data.exposure : nullptr, log, workers));
        const Family first = problem.responses.front().family;
        if ((response.family == Family::Continuous) != (first == Family::Continuous)) {
            log.note(tr("%1 and %2 share one field, in which a unit stands for one SD of the continuous layer.",
                        problem.responses.front().name, response.name));
        }
    }
    const Observed& reference = plan.responses.front();
    if (plan.responses.size() == 1 && reference.footprint.count > 1 && reference.sizes.size() == 0 &&
        Summary(reference.y).constant()) {
        throw InputError(tr("%1 has the same value everywhere, so there is nothing to map. Check its field or band.",
                            reference.variable->name));
    }
}

// The integration grid follows the finest layer that bends the field, as far as its size allows.
int subdivisionsFor(const ModelData& data) {
    constexpr double mostCells = 400000;
    const Lattice& lattice = data.basis.fields.front();
    double side = lattice.spacing() / 2;
    const auto follow = [&](const Surface& surface) {
        side = std::min({side, surface.grid.cellSize().x, surface.grid.cellSize().y});
    };
    std::for_each(data.covariates.begin(), data.covariates.end(), [&](const Covariate& c) { follow(c.surface); });
    if (data.exposure) {
        follow(*data.exposure);
    }
    const double most = std::sqrt(mostCells / lattice.x.intervals / lattice.y.intervals);
    return std::max(1, static_cast<int>(std::min(
                           {std::ceil(lattice.spacing() / side - 0.05), most, data.covariates.empty() ? 4.0 : 16.0})));
}

// Fixed effects: the intercept, the biases, the latent predictors' levels, then the covariates' columns.
void numberFixedEffects(Plan& plan, ModelData& data) {
    int node = data.basis.firstFixed() + 1;
    for (std::size_t r = 1; r < plan.responses.size(); ++r) {
        plan.responses[r].instrument.node = node++;
    }
    for (Observed& latent : plan.latents) {
        latent.instrument.node = node++;
    }
    data.firstColumn = node;
    for (const Covariate& covariate : data.covariates) {
        node += covariate.columns();
    }
    data.basis.fixedEffects = node - data.basis.firstFixed();
}

void placeKnots(const Problem& problem, const KnotPlanner& planner, const Plan& plan, ModelData& data, Log& log) {
    const Knots knots = planner.residual(plan.latentResolutions());
    const double spacing = knots.lattice.spacing();
    data.basis.fields.push_back(knots.lattice);
    log.note(tr("Knots are %1 m apart, in %2 by %3 intervals.", spacing, knots.lattice.x.intervals,
                knots.lattice.y.intervals));
    if (knots.limited && spacing > 1.2 * knots.wanted) {
        log.warn(
            tr("The data would support knots %1 m apart, but the budget allows %2 m. Finer detail is left out of the "
               "mean and counted in the SD. To keep "
               "it, raise the budget to %3 or fit a smaller area.",
               knots.wanted, spacing, std::ceil(plan.options.budget * std::pow(spacing / knots.wanted, 3))));
    }
    for (int k = 0; k < countOf(plan.latents); ++k) {
        const Predictor& predictor = problem.predictors[data.latentPredictors[k]];
        data.basis.fields.push_back(planner.latent(knots.lattice, plan.latents[k].footprint, predictor.knotSpacing));
        log.note(tr("%1 has knots %2 m apart.", predictor.name, data.basis.fields.back().spacing()));
    }
    const double nodes = data.basis.firstFixed();
    requireMemory(3000 * nodes, plan.options,
                  tr("There are %1 coefficients. Choose a knot spacing of at least %2 m.", nodes,
                     spacing * std::sqrt(12000 * nodes / plan.options.memoryLimit)));
    data.info.domain = knots.lattice.domain();
    data.info.knotSpacing = spacing;
}

} // namespace

std::vector<double> Plan::latentResolutions() const {
    std::vector<double> resolutions(latents.size());
    std::transform(latents.begin(), latents.end(), resolutions.begin(),
                   [](const Observed& latent) { return latent.footprint.resolution; });
    return resolutions;
}

void requireMemory(double bytes, const FitOptions& options, const std::string& remedy) {
    if (bytes > options.memoryLimit) {
        throw InputError(tr("The fit would need about %1 GB of memory, and %2 GB can be used. %3", bytes / 1e9,
                            options.memoryLimit / 1e9, remedy));
    }
}

Plan makePlan(const Problem& problem, const FitOptions& options, ModelData& data, Log& log, Workers& workers) {
    if (problem.responses.empty()) {
        throw InputError(tr("There is no response. Choose at least one layer to map."));
    }
    Plan plan;
    plan.options = checked(options);
    requireRoomForData(problem, plan.options);
    const Response& reference = problem.responses.front();
    const auto weighted = [](const Response& r) { return r.family == Family::Counts || r.family == Family::Trials; };
    if (problem.exposure && std::any_of(problem.responses.begin(), problem.responses.end(), weighted)) {
        data.exposure = exposureSurface(*problem.exposure, roughDomain(problem), log, workers);
    } else if (problem.exposure) {
        log.warn(tr("%1 is not used, because only counts and trials have an exposure.", problem.exposure->name));
    }
    observeResponses(problem, plan, data, log, workers);
    const Box domain = domainOf(problem, plan.responses);
    const KnotPlanner planner(plan.responses, domain, problem.outputCellSize, plan.options);
    for (int p = 0; p < countOf(problem.predictors); ++p) {
        workers.checkCancelled();
        data.info.predictorNames.push_back(problem.predictors[p].name);
        addPredictor(problem, p, domain, planner, plan, data, log, workers);
    }
    placeKnots(problem, planner, plan, data, log);
    numberFixedEffects(plan, data);
    plan.mostFlops = planner.mostFlops();
    data.subdivisions = subdivisionsFor(data);
    for (const Response& response : problem.responses) {
        data.info.responseNames.push_back(response.name);
    }
    data.info.family = reference.family;
    data.info.aggregation = reference.aggregation;
    data.info.coefficients = data.basis.nodes();
    data.info.knowsExposure = weighted(reference) && (data.exposure || plan.responses.front().perArea);
    return plan;
}

} // namespace chs
