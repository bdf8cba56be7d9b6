#include "core/choose/assembly.h"

#include "core/api/errors.h"
#include "core/infer/sites.h"
#include "core/math/bulk.h"
#include "core/model/design/row_design.h"
#include "core/model/prior/learnt_prior.h"
#include "core/model/prior/paper_prior.h"
#include "core/model/prior/ridge_prior.h"
#include "core/model/terms.h"

#include <algorithm>
#include <utility>

namespace chs {
namespace {

bool isNormal(Family family) {
    return family == Family::Continuous || family == Family::Positive;
}

// A first guess at the field's amplitude, from the differences between cells a knot apart.
double roughness(const Observed& observed, const Lattice& lattice) {
    const Grid* grid = observed.supports().grid();
    if (grid == nullptr || !isNormal(observed.instrument.family)) {
        return 0.3;
    }
    const auto lag =
        std::clamp<Index>(std::lround(lattice.spacing() / observed.footprint.resolution), 1, observed.y.size() - 1);
    const Index count = std::max<Index>(observed.y.size() - lag, 0);
    const double sd = Summary(observed.y.head(count) - observed.y.tail(count)).sd;
    return sd > 0 ? std::max(sd / 2, 1e-3) : 0.3;
}

FieldScales scalesOf(const std::vector<const Observed*>& sources, const Lattice& lattice) {
    const Observed* finest = *std::min_element(sources.begin(), sources.end(), [](auto* a, auto* b) {
        return (a->footprint.resolution > 0 ? a->footprint.resolution : infinity) <
               (b->footprint.resolution > 0 ? b->footprint.resolution : infinity);
    });
    Box bounds;
    for (const Observed* source : sources) {
        bounds.include(source->footprint.bounds);
    }
    const Family family = sources.front()->instrument.family;
    // Classes that separate cleanly would have the field grow without end, which the ceiling stops.
    const Hyper amplitude = isNormal(family) ? Hyper{std::log(0.3), 2.5, std::log(roughness(*finest, lattice))}
                            : family == Family::Presence ? Hyper{0, 1.5, 0.2, 1.5}
                                                         : Hyper{std::log(0.3), 1.5, std::log(0.3)};
    return {std::max(1.0, finest->footprint.resolution / lattice.spacing()),
            std::max(4.0, std::hypot(bounds.width(), bounds.height()) / lattice.spacing()), amplitude};
}

std::shared_ptr<Prior> fieldPrior(const Basis& basis, int field, const FieldScales& scales, int order,
                                  const FitOptions& options, Workers& workers) {
    if (options.prior == PriorKind::Learnt) {
        return std::make_shared<LearntPrior>(basis, field, scales, order, options.anisotropy, workers);
    }
    return std::make_shared<PaperPrior>(basis, field, scales, options.prior == PriorKind::Order1 ? 1 : 2, workers);
}

// In knot spacings; one for all the cells of a raster.
Vector sidesOf(const Observed& observed, const Lattice& lattice) {
    const Supports supports = observed.supports();
    if (supports.grid() != nullptr) {
        return Vector::Constant(1, observed.footprint.resolution / lattice.spacing());
    }
    return Vector::NullaryExpr(supports.count(), [&](Index i) {
        return std::isnan(observed.y[i]) ? 0 : supports.side(i, lattice.spacing()) / lattice.spacing();
    });
}

void setVariances(Source& source, const Observed& observed, const Lattice& lattice, double amplitude, bool withFine) {
    const Family family = observed.instrument.family;
    const Noise noise = observed.variable->noise;
    Vector sides = sidesOf(observed, lattice);
    const Index resolved = (sides.array() > 1.9).count() * (sides.size() == 1 ? observed.footprint.count : 1);
    source.known = observed.known;
    source.shape = observed.shape;
    source.noiseInDoubt = noise == Noise::Automatic && isNormal(family) && observed.footprint.areal &&
                          2 * resolved > observed.footprint.count;
    if (noise != Noise::None && noise != Noise::Known) {
        source.logNoise =
            Hyper{std::log(0.1), isNormal(family) ? 2 : 1.5, std::log(amplitude / (source.noiseInDoubt ? 5 : 2))};
    }
    if (observed.footprint.areal && sides.size() > 1 && (noise == Noise::None || source.noiseInDoubt)) {
        // The splines can meet a polygon's mean as long as they have a knot to spare for it.
        sides = (sides.array() > 1).select(2, sides);
    }
    if (withFine && (sides.size() == 1 ? sides[0] < 2 : (sides.array() < 2 && observed.y.array().isFinite()).any())) {
        source.fine = FineTable(sides);
    }
}

Source startSource(const Observed& observed, int field) {
    Source source;
    source.field = field;
    source.punctual = !observed.footprint.areal;
    source.y = observed.y;
    source.sizes = observed.sizes;
    source.link = linkOf(observed.instrument.family);
    const bool normal = isNormal(observed.instrument.family) && !observed.censored;
    source.likelihood = normal ? nullptr : likelihoodOf(observed.instrument.family);
    return source;
}

Source latentSource(const Observed& observed, const Basis& basis, int field, int levelNode, Workers& workers) {
    Source source = startSource(observed, field);
    const Supports supports = observed.supports();
    const Box domain = basis.fields[field].domain();
    Vector coverage;
    // Far from the map a predictor's values say nothing, and would only cost time.
    Shape scratch;
    for (Index i = 0; i < source.rows() && !supports.rectilinear(); ++i) {
        source.y[i] = source.used(i) && supports.shape(i, scratch).bounds().intersects(domain) ? source.y[i] : missing;
    }
    source.design =
        makeDesign(basis, supports, {{field}, {levelNode}, 0, {}}, {source.y.data(), true, &coverage}, workers);
    source.y = (coverage.array() > 0.5).select(source.y, missing);
    if (source.y.array().isFinite().count() < 2) {
        throw InputError(tr(
            "%1 has fewer than two values in or near the responses' area. Check its CRS and extent, or leave it out.",
            observed.variable->name));
    }
    return source;
}

Source responseSource(const Observed& observed, const ModelData& data, Workers& workers) {
    Source source = startSource(observed, 0);
    const Supports supports = observed.supports();
    Loadings terms = wholeTerms(data);
    if (observed.instrument.node >= 0) {
        terms.constants.insert(terms.constants.begin() + 1, observed.instrument.node);
    }
    const double spacing = data.basis.fields[0].spacing();
    if (source.link == Link::Identity ||
        sidesOf(observed, data.basis.fields[0]).maxCoeff() * spacing <= integrationSide(data)) {
        terms.columns = covariateColumns(data.covariates, supports, workers);
        source.design = makeDesign(data.basis, supports, std::move(terms), {source.y.data(), true, nullptr}, workers);
    } else {
        const Grid grid = integrationGrid(data.basis, data.subdivisions);
        terms.columns = covariateColumns(data.covariates, Supports(grid), workers);
        const bool weighted = data.exposure && observed.instrument.family != Family::Positive;
        source.averages = std::make_shared<LinkAverages>(data.basis, grid, std::move(terms), supports, source.y.data(),
                                                         weighted ? &*data.exposure : nullptr, source.link, workers);
        const Vector flat = Vector::Zero(source.averages->cells().rows());
        const Vector factors = Vector::Constant(source.rows(), 1 / linkSlope(source.link, 0, 0));
        source.design =
            std::make_shared<RowDesign>(data.basis, source.averages->rows(flat, flat, factors, workers), true, workers);
    }
    startSites(source, workers);
    return source;
}

void analyseWithin(Hierarchy& hierarchy, const FitOptions& options, Workers& workers) {
    hierarchy.number();
    hierarchy.analyse(workers);
    const double copies = options.method == Method::Mcmc ? 2 * options.sampler.chains + 1 : 2;
    requireMemory(copies * hierarchy.structure->bytes(), options,
                  tr("Choose a knot spacing above %1, or fewer overlapping supports.",
                     1.5 * hierarchy.basis.fields[0].spacing()));
}

SelectionOptions selectionFor(const Basis& basis, const FieldScales& scales, const Plan& plan, Workers& workers) {
    SelectionOptions selection{{}, scales.resolution, plan.mostFlops, false};
    if (plan.options.prior == PriorKind::Learnt) {
        selection.smootherPrior = [basis, scales, &plan, &workers](int order) {
            return fieldPrior(basis, 0, scales, order, plan.options, workers);
        };
    }
    return selection;
}

// Returns the field's prior, with its hyperparameters' starting values.
PriorTerm addLatent(const Plan& plan, int k, Hierarchy& joint, Workers& workers, const Progress& progress) {
    constexpr double levelSd = 10;
    const Observed& observed = plan.latents[k];
    const int field = k + 1;
    const Lattice& lattice = joint.basis.fields[field];
    const FieldScales scales = scalesOf({&observed}, lattice);
    const bool learnt = plan.options.prior == PriorKind::Learnt;

    Hierarchy alone;
    alone.basis = {{lattice}, 1};
    alone.priors = {PriorTerm(fieldPrior(alone.basis, 0, scales, 2, plan.options, workers)),
                    PriorTerm(std::make_shared<RidgePrior>(lattice.nodes(), 1, levelSd))};
    alone.sources = {latentSource(observed, alone.basis, 0, lattice.nodes(), workers)};
    setVariances(alone.sources[0], observed, lattice, std::exp(scales.logAmplitude.start), learnt);
    analyseWithin(alone, plan.options, workers);
    // A higher order would widen the separators of the joint system, so it is for small problems only.
    SelectionOptions selection = selectionFor(alone.basis, scales, plan, workers);
    selection.mostFlops *= joint.basis.firstFixed() < 20000 ? 1 : 0;
    const Selection chosen = selectModel(std::move(alone), selection, workers, progress);
    const Hierarchy& fitted = chosen.fitted.hierarchy();

    Source& source = joint.sources.emplace_back(fitted.sources[0]);
    source.field = field;
    source.noiseInDoubt = false;
    source.design = latentSource(observed, joint.basis, field, observed.instrument.node, workers).design;
    const Family family = plan.responses.front().instrument.family;
    Slope slope{field,
                observed.instrument.node,
                {0, family == Family::Presence ? 3.0 : 2.0, 0},
                Vector::Zero(joint.basis.nodes()),
                -1};
    const Vector mean = chosen.fitted.objective().mean();
    slope.guide.segment(joint.basis.firstNode(field), lattice.nodes()) = mean.head(lattice.nodes());
    slope.guide[slope.levelNode] = mean[lattice.nodes()];
    joint.slopes.push_back(std::move(slope));
    joint.floor = std::max(joint.floor, fitted.floor);
    PriorTerm term(fieldPrior(joint.basis, field, scales, chosen.order, plan.options, workers));
    term.hypers = fitted.priors[0].hypers;
    return term;
}

void addFixedPriors(const Plan& plan, const ModelData& data, Hierarchy& hierarchy) {
    const double sd = isNormal(plan.responses.front().instrument.family) ? 10 : 5;
    const auto add = [&](int first, int count, auto spread) {
        if (count > 0) {
            hierarchy.priors.emplace_back(std::make_shared<RidgePrior>(first, count, spread));
        }
    };
    const int responses = countOf(plan.responses);
    add(data.basis.firstFixed(), responses, sd);
    add(data.basis.firstFixed() + responses, countOf(plan.latents), 10.0);
    int node = data.firstColumn;
    for (const Covariate& covariate : data.covariates) {
        if (covariate.categorical()) {
            add(node, covariate.columns(), sd / 2);
        } else {
            add(node, 1, sd);
            add(node + 1, covariate.columns() - 1, Hyper{std::log(0.1), 1.5, std::log(0.2)});
        }
        node += covariate.columns();
    }
}

} // namespace

Assembly assemble(const Plan& plan, const ModelData& data, Log& log, Workers& workers, const Progress& progress) {
    Assembly result;
    Hierarchy& hierarchy = result.hierarchy;
    hierarchy.basis = data.basis;
    const Lattice& lattice = data.basis.fields.front();
    const Family family = plan.responses.front().instrument.family;
    hierarchy.withoutFine = family == Family::Presence;
    for (const Observed& response : plan.responses) {
        result.observed.push_back(&response);
    }
    const FieldScales scales = scalesOf(result.observed, lattice);
    result.selection = selectionFor(data.basis, scales, plan, workers);
    hierarchy.priors.emplace_back(fieldPrior(data.basis, 0, scales, 2, plan.options, workers));

    // One presence source sets the scale of a probit field, as the link does for trials.
    bool scaleIsSet = family != Family::Presence && family != Family::Trials;
    const bool withMeans = std::ranges::any_of(plan.responses, [](const Observed& response) {
        return response.footprint.areal && isNormal(response.instrument.family);
    });
    for (const Observed& response : plan.responses) {
        Source& source = hierarchy.sources.emplace_back(responseSource(response, data, workers));
        if (response.instrument.family != Family::Presence) {
            setVariances(source, response, lattice, std::exp(scales.logAmplitude.start),
                         plan.options.prior == PriorKind::Learnt && !hierarchy.withoutFine);
            // Beside cell means, points can show how much the field varies within cells, if they are not taken for
            // noisy.
            source.noiseInDoubt =
                source.noiseInDoubt || (withMeans && source.logNoise && response.variable->noise == Noise::Automatic &&
                                        source.fine && !response.footprint.areal && source.likelihood == nullptr);
            // A chain cannot move along a curved constraint that has no slack.
            source.noiseInDoubt = source.noiseInDoubt && !(source.averages && plan.options.method == Method::Mcmc);
            continue;
        }
        source.shape = response.shape;
        source.fixedNoise = 1;
        if (std::exchange(scaleIsSet, true)) {
            source.logNoise = Hyper{0, 0.5, 0};
        }
    }
    const int latents = countOf(plan.latents);
    for (int k = 0; k < latents; ++k) {
        log.phase(tr("Fitting %1", plan.latents[k].variable->name));
        result.observed.push_back(&plan.latents[k]);
        hierarchy.priors.push_back(
            addLatent(plan, k, hierarchy, workers, progress.part(1.0 * k / latents, (k + 1.0) / latents)));
    }
    addFixedPriors(plan, data, hierarchy);
    analyseWithin(hierarchy, plan.options, workers);
    // The responses add little to what a predictor's own data say of its range and noise.
    for (int k = 0; k < latents && !cheap(hierarchy); ++k) {
        hierarchy.priors[k + 1].held = hierarchy.sources[plan.responses.size() + k].noiseHeld = true;
    }
    hierarchy.number();
    return result;
}

} // namespace chs
