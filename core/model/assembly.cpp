#include "core/model/assembly.h"

#include "core/api/errors.h"
#include "core/model/design/row_design.h"

#include <algorithm>

namespace chs {
namespace {

void standardise(Source& source, const Observed& observed, const Observation& observation) {
    const FamilyModel& family = familyOf(observation.family);
    const Units units = observation.units;
    source.y = family.measured() ? family.toStandard(observed.y, units) : Vector(observed.y);
    source.known = observed.known / squared(units.scale);
    for (Index i = 0; i < source.known.size() && (source.link == Link::Square || source.link == Link::Probit); ++i) {
        // The slope is averaged over the error itself, since it vanishes at the ends.
        source.known[i] /=
            source.used(i) ? squared(linkSlope(source.link, source.y[i], std::sqrt(source.known[i]) + 1e-12)) : 1;
    }
    source.sizes = family.measured() ? observed.sizes : observed.sizes * std::exp(units.centre);
    if (observed.shape.size() > 0 && observed.noiseMeasure > 0) {
        source.shape = observed.shape * (observation.noiseMeasure / observed.noiseMeasure);
    }
}

// Far from the map a predictor's values say nothing, and would only cost time.
void designPredictor(Source& source, const Observed& observed, const Basis& basis, const LinearPredictor& sum,
                     Workers& workers) {
    const Supports supports = observed.supports();
    const Box domain = basis.fields[source.field].domain();
    Shape scratch;
    for (Index i = 0; i < source.rows() && !supports.rectilinear(); ++i) {
        source.y[i] = source.used(i) && supports.shape(i, scratch).bounds().intersects(domain) ? source.y[i] : missing;
    }
    Vector coverage;
    source.design = makeDesign(basis, supports, sum.loadings, {source.y.data(), true, &coverage}, workers);
    source.y = (coverage.array() > 0.5).select(source.y, missing);
}

void designResponse(Source& source, const Observed& observed, const Hierarchy& hierarchy, const LinearPredictor& sum,
                    Workers& workers) {
    const Spec& spec = hierarchy.spec;
    const Basis& basis = hierarchy.basis;
    const Supports supports = observed.supports();
    const bool weighted = spec.weighs(observed.family, observed.aggregation);
    if ((source.link == Link::Identity && !weighted) ||
        (supportSides(observed, spec.lattice()).array() * spec.lattice().spacing() <= spec.integrationSide()).all()) {
        source.design =
            makeDesign(basis, supports, sum.over(supports, workers), {source.y.data(), true, nullptr}, workers);
        return;
    }
    const Grid grid = integrationGrid(basis, spec.subdivisions);
    const Surface* exposure = weighted ? spec.exposure.get() : nullptr;
    source.averages = std::make_shared<LinkAverages>(basis, grid, sum.over(Supports(grid), workers), supports,
                                                     source.y.data(), exposure, source.link, workers);
    const Vector flat = Vector::Zero(source.averages->cells().rows());
    const Vector factors = Vector::Constant(source.rows(), 1 / linkSlope(source.link, 0, 0));
    source.design =
        std::make_shared<RowDesign>(basis, source.averages->rows(flat, flat, factors, workers), true, workers);
    if (source.link == Link::Identity) {
        source.averages = nullptr; // Those rows are exact.
    }
}

// Where a predictor has been interpolated, its error adds to that of a measurement at a point.
void addPredictorErrors(Source& source, const Observed& observed, const LinearPredictor& sum, Workers& workers) {
    for (const Covariate* covariate : sum.covariates) {
        if (covariate->roughSlope == 0 || observed.footprint.areal || observed.footprint.count == 0) {
            continue;
        }
        const Supports supports = observed.supports();
        const Eigen::VectorXf known = covariate->average(supports, workers).rightCols<1>();
        const Vector errors = covariate->roughSlope * covariate->errorsOver(supports, known, workers).cast<double>();
        if (errors.cwiseAbs().maxCoeff() > 1e-4) {
            source.known.conservativeResizeLike(Vector::Zero(source.rows()));
            // In a raster's gaps they are alike between neighbours, so the field takes them up as far as they are the
            // rule. As noise they would smooth the whole map.
            const auto exact =
                static_cast<double>((errors.array().abs() < 1e-4 && source.y.array().isFinite()).count());
            const double share =
                covariate->points.places.empty() ? exact / static_cast<double>(observed.footprint.count) : 1;
            source.known += share * errors.cwiseAbs2();
        }
    }
}

void addFineVariation(Source& source, const Observed& observed, const Observation& observation,
                      const Lattice& lattice) {
    Vector sides = supportSides(observed, lattice);
    if (observation.meetsPolygons && sides.size() > 1) {
        sides = (sides.array() > 1).select(FineVariation::resolvedSide, sides);
    }
    // Rounding must not turn cells of exactly that side into smaller ones.
    const auto small = sides.array() < FineVariation::resolvedSide - 1e-6;
    if (sides.size() == 1 ? small[0] : (small && observed.y.array().isFinite()).any()) {
        source.fine = FineTable(sides);
    }
}

Source makeSource(const Observation& observation, const Dataset& dataset, const Hierarchy& hierarchy,
                  Workers& workers) {
    const Observed& observed = observation.in(dataset);
    const FamilyModel& family = familyOf(observation.family);
    const LinearPredictor sum = hierarchy.spec.sumOf(observation.terms);
    Source source;
    source.field = sum.loadings.fields.front();
    source.link = family.link();
    source.likelihood = family.likelihood(observed);
    source.binary = family.binary();
    standardise(source, observed, observation);
    if (observation.isResponse()) {
        designResponse(source, observed, hierarchy, sum, workers);
        addPredictorErrors(source, observed, sum, workers);
    } else {
        designPredictor(source, observed, hierarchy.basis, sum, workers);
    }
    if (observation.withFine) {
        addFineVariation(source, observed, observation, hierarchy.basis.fields[source.field]);
    }
    source.startSites(workers);
    return source;
}

void takeHypers(Hierarchy& hierarchy) {
    const Spec& spec = hierarchy.spec;
    for (PriorTerm& term : hierarchy.priors) {
        for (Hyper& hyper : term.hypers) {
            hyper = spec.hyper(hyper.name);
        }
    }
    for (Slope& slope : hierarchy.slopes) {
        slope.hyper = spec.hyper(slope.hyper.name);
    }
    for (int s = 0; s < countOf(hierarchy.sources); ++s) {
        const std::string name = spec.observations[s].noiseName();
        hierarchy.sources[s].fixedNoise = spec.observations[s].fixedNoise;
        hierarchy.sources[s].logNoise = spec.hasHyper(name) ? std::optional(spec.hyper(name)) : std::nullopt;
    }
    hierarchy.number();
}

void takeSpread(Hierarchy& hierarchy, const Dataset& dataset, Workers& workers) {
    const Spec& spec = hierarchy.spec;
    const Lattice& lattice = spec.lattice();
    hierarchy.residualPrior().setSpread(
        Stencil::Plane::NullaryExpr(lattice.x.nodes(), lattice.y.nodes(), [&](Index i, Index j) {
            const Point centre{lattice.x.centre(static_cast<int>(i)), lattice.y.centre(static_cast<int>(j))};
            return spec.spread ? spec.spread->interpolated(centre) : 1;
        }));
    for (int s = 0; s < countOf(hierarchy.sources); ++s) {
        if (Source& source = hierarchy.sources[s]; source.seesResidual()) {
            const Supports supports = spec.observations[s].in(dataset).supports();
            source.spread = spec.spread ? spec.spread->average(supports, 1, workers) : Vector();
            ++source.version;
        }
    }
}

} // namespace

Vector supportSides(const Observed& observed, const Lattice& lattice) {
    const Supports supports = observed.supports();
    if (supports.grid() != nullptr) {
        return Vector::Constant(1, observed.footprint.resolution / lattice.spacing());
    }
    return Vector::NullaryExpr(supports.count(), [&](Index i) {
        return std::isnan(observed.y[i]) ? 0 : supports.side(i, lattice.spacing()) / lattice.spacing();
    });
}

Hierarchy assembleSources(const Spec& spec, const Dataset& dataset, Workers& workers) {
    Hierarchy hierarchy;
    hierarchy.spec = spec;
    hierarchy.basis = spec.basis();
    hierarchy.withoutFine = familyOf(spec.reference().family).binary();
    for (const auto& term : spec.terms) {
        term->addPriors(spec, spec.placeOf(term->name()), hierarchy, workers);
    }
    for (const Observation& observation : spec.observations) {
        hierarchy.sources.push_back(makeSource(observation, dataset, hierarchy, workers));
    }
    takeHypers(hierarchy);
    if (spec.spread) {
        takeSpread(hierarchy, dataset, workers);
    }
    return hierarchy;
}

Hierarchy assemble(const Spec& spec, const Dataset& dataset, Workers& workers) {
    Hierarchy hierarchy = assembleSources(spec, dataset, workers);
    hierarchy.analyse(workers);
    return hierarchy;
}

void revise(Hierarchy& hierarchy, const Spec& spec, const Dataset& dataset, Workers& workers) {
    const bool otherPrior = spec.terms.front() != hierarchy.spec.terms.front();
    const bool otherSpread = spec.spread != hierarchy.spec.spread;
    hierarchy.spec = spec;
    if (otherPrior) {
        hierarchy.priors.erase(hierarchy.priors.begin() + Basis::residual);
        spec.residual().addPriors(spec, spec.placeOf(spec.residual().name()), hierarchy, workers);
    }
    takeHypers(hierarchy);
    if (otherSpread || (otherPrior && spec.spread)) {
        takeSpread(hierarchy, dataset, workers);
    }
    if (otherPrior) {
        hierarchy.analyse(workers);
    }
}

} // namespace chs
