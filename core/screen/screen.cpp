#include "core/data/dataset.h"

#include "core/api/errors.h"
#include "core/base/memory.h"
#include "core/screen/near_zero.h"
#include "core/screen/oddities.h"
#include "core/stats/family/family.h"

#include <algorithm>

namespace chs {
namespace {

// A model's dry cells may lie this share of its wettest below zero, which is one step of numbers packed into 16 bits.
constexpr double roundingBelowZero = 2e-5;

void requireRoomForData(const Problem& problem, double limit) {
    double bytes = 0;
    const Variable* largest = &problem.responses.front();
    // What is made from long values lies in files as they do, unless it is averaged from other layers or is shapes.
    const auto add = [&](const Variable& variable, double each, bool averaged) {
        bytes += each * static_cast<double>(averaged || variable.atCentroids ? valuesOf(variable).size()
                                                                             : variable.values.size());
        largest = valuesOf(variable).size() > valuesOf(*largest).size() ? &variable : largest;
    };
    for (const Response& response : problem.responses) {
        add(response, familyOf(response.family).linear() ? 48 : 72, problem.exposure || !problem.predictors.empty());
    }
    for (const Predictor& predictor : problem.predictors) {
        add(predictor, 28, false);
    }
    requireMemory(bytes, limit, tooManyValues(largest->name, valuesOf(*largest).size(), bytes / limit));
}

Box roughDomain(const Problem& problem) {
    Box box = problem.outputExtent;
    for (const Response& response : problem.responses) {
        box.include(boundsOf(response));
    }
    return box;
}

void screenExposure(const Variable& exposure, const Box& domain, Dataset& dataset, Log& log, Workers& workers) {
    Observed observed(exposure, usableValues(exposure, log));
    observed.survey();
    if (const Summary summary(observed.y); summary.low < 0 || summary.high == 0) {
        throw InputError(tr("%1 must not be negative, nor zero everywhere; it runs from %2 to %3. Check its field or "
                            "band and its nodata value.",
                            exposure.name, summary.low, summary.high));
    }
    if (!observed.footprint.bounds.intersects(domain)) {
        throw InputError(
            tr("%1 does not overlap the responses. Check that its CRS is right and that it covers the same area.",
               exposure.name));
    }
    if (exposure.grid) {
        observed.y.array() /= observed.measures().array();
    }
    dataset.exposure = std::make_shared<Surface>(surfaceOf(observed, observed.y, Burn::Density, domain, workers));
    if (observed.holdsOnly(Shape::Kind::Polygon)) {
        dataset.exposurePolygons = std::make_shared<Observed>(std::move(observed));
    }
}

void finish(Observed& observed) {
    observed.survey();
    if (observed.footprint.count == 0) {
        throw InputError(tr("%1 has no value with a usable SD, exposure or number of trials. Check those fields.",
                            observed.layer.name));
    }
}

void fromTotals(Observed& observed) {
    observed.totals = observed.measures();
    observed.y = (observed.totals.array() > 0).select(observed.y.cwiseQuotient(observed.totals), missing);
    if (observed.known.size() > 0) {
        observed.known =
            observed.y.array().isFinite().select(observed.known.cwiseQuotient(observed.totals.cwiseAbs2()), 0);
    }
}

// Sources of one declared family share a link, so what one of them shows holds for all.
void resolveFamily(const Problem& problem, const Response& response, Observed& observed) {
    observed.family = response.family;
    for (const Response& other : problem.responses) {
        if (other.family != response.family) {
            continue;
        }
        // A satellite product may well pass the bounds of what it measures.
        const auto keepsTo = [&](Range range) {
            return !(observed.y.array() < range.low || observed.y.array() > range.high).any();
        };
        if (other.range && (&other == &response || (observed.family != Family::Bounded && keepsTo(*other.range)))) {
            observed.family = Family::Bounded;
            observed.range = *other.range;
        } else if (observed.family == Family::Positive &&
                   (std::ranges::any_of(valuesOf(other), [](double value) { return value <= 0; }) ||
                    hasNearZero(valuesOf(other)))) {
            observed.family = Family::Rain;
        }
    }
}

void readCensoring(const Response& response, Observed& observed, Log& log) {
    if (response.censoring.empty()) {
        return;
    }
    if (response.censoring.size() != valuesOf(response).size()) {
        throw InputError(tr("%1 says of %2 values whether they are censored, but has %3. Give one entry for each.",
                            response.name, response.censoring.size(), valuesOf(response).size()));
    }
    Index count = 0;
    for (const Censoring side : {Censoring::Below, Censoring::Above}) {
        count +=
            observed.censor([&](Index i) { return response.censoring[i] == side && !std::isnan(observed.y[i]); }, side);
    }
    if (count > 0) {
        log.note(tr("%1: %2 value(s) are known only to lie below or above a limit, and are used as such.",
                    response.name, count));
    }
}

} // namespace

Observed screenValues(const Problem& problem, const Response& response, Column usable, const Surface* exposure,
                      Log& log, Workers& workers) {
    const bool counted = familyOf(response.family).counted();
    const bool limited = std::ranges::any_of(response.censoring, [&](Censoring side) {
        return side == Censoring::Above || (side == Censoring::Below && !counted);
    });
    if (!familyOf(response.family).measured() && (limited || response.range || response.noise == Noise::Robust)) {
        throw InputError(
            tr("%1 has lower limits such as >200, a range or robust errors, which only continuous and positive data "
               "can have. Remove the option, or leave such values out with the option ignore.",
               response.name));
    }
    Observed observed(response, std::move(usable));
    resolveFamily(problem, response, observed);
    if (observed.family == Family::Rain) {
        const double rounding = roundingBelowZero * Summary(observed.y).high;
        observed.y = (observed.y.array() < 0 && observed.y.array() >= -rounding).select(0, observed.y);
    }
    if (observed.family == Family::Rain && !(observed.y.array() == 0).any() && hasNearZero(valuesOf(response))) {
        log.note(tr("%1 has a value far nearer to zero than its others, so the quantity is modelled on the scale of "
                    "its square root, and not of its logarithm.",
                    response.name));
    }
    const FamilyModel& family = familyOf(observed.family);
    observed.bias = response.bias;
    observed.blur = response.blur;
    observed.aggregation = response.aggregation;
    observed.neverNegative = !(observed.y.array() < 0).any();
    if (family.measured() && response.aggregation == Aggregation::Total) {
        fromTotals(observed);
    }
    if (!family.measured() && response.noise == Noise::Known) {
        throw InputError(
            tr("%1 has known SDs, which only continuous values can have. Remove that option.", response.name));
    }
    if (!counted) {
        readCensoring(response, observed, log);
    }
    family.read(observed, {response, exposure, log, workers});
    if (counted) {
        readCensoring(response, observed, log);
    }
    if (family.measured()) {
        dropRepeats(observed, log);
        const Units units = family.units(observed);
        warnOfWildValues(response, response.grid ? Vector() : family.toStandard(observed.y, units), log);
    }
    return observed;
}

namespace {

Observed screenResponse(const Problem& problem, const Response& response, const Surface* exposure, Log& log,
                        Workers& workers) {
    Observed observed = screenValues(problem, response, usableValues(response, log), exposure, log, workers);
    finish(observed);
    if (response.bias == Bias::Varying && !observed.footprint.areal) {
        throw InputError(tr("%1 holds points or lines, and only cells and polygons can have a bias that varies. Remove "
                            "that option.",
                            response.name));
    }
    return observed;
}

ObservedPredictor screenPredictor(const Predictor& predictor, Log& log) {
    ObservedPredictor observed{Observed(predictor, usableValues(predictor, log)), predictor.kind, predictor.curve,
                               predictor.knotSpacing, predictor.classNames};
    finish(observed);
    if (const std::optional<Variable>& wider = predictor.surroundings) {
        Silence silence;
        observed.surroundings = std::make_shared<const Observed>(*wider, usableValues(*wider, silence.log));
    }
    return observed;
}

void requireInformation(const Dataset& dataset) {
    const Observed& reference = dataset.responses.front();
    if (reference.footprint.count < 2) {
        return;
    }
    familyOf(reference.family).requireInformation(reference);
    if (dataset.responses.size() == 1 && reference.sizes.size() == 0 && Summary(reference.y).constant()) {
        throw InputError(tr("%1 has the same value everywhere, so there is nothing to map. Check its field or band.",
                            reference.layer.name));
    }
}

} // namespace

bool looksLikeAmounts(std::span<const double> values) {
    // More zeros than this, of numbers that are never negative, are no accident of rounding.
    constexpr double leastDryShare = 0.02;
    const auto all = Eigen::ArrayXd::Map(values.data(), std::ssize(values));
    const Summary summary(all);
    const double rounding = roundingBelowZero * summary.high;
    const auto zeros = static_cast<double>((all <= rounding).count());
    return summary.low >= -rounding && zeros >= std::max(2.0, leastDryShare * static_cast<double>(summary.count));
}

double naturalValue(const Observed& observed, Index i) {
    const FamilyModel& family = familyOf(observed.family);
    return family.counted()             ? Observed::usualCount(observed.y[i]) / observed.sizes[i]
           : family.link() == Link::Log ? std::exp(observed.y[i])
                                        : observed.y[i];
}

double sizeOf(const Observed& observed, Index i) {
    return familyOf(observed.family).counted() ? observed.sizes[i]
           : observed.totals.size() > 0        ? observed.totals[i]
                                               : 1;
}

Surface surfaceOf(const Observed& observed, const Numbers& values, Burn burn, const Box& domain, Workers& workers) {
    if (observed.layer.grid) {
        return Surface::of(*observed.layer.grid, values);
    }
    const double longer = std::max(domain.width(), domain.height());
    const double side = std::min(observed.footprint.resolution / 16, longer / 400);
    return rasterise(Supports::of(observed.layer), values.data(), burn,
                     gridOver(domain.grown(longer / 20), side, mostBurntCells), workers);
}

Dataset screen(const Problem& problem, double memoryLimit, Log& log, Workers& workers) {
    if (problem.responses.empty()) {
        throw InputError(tr("There is no response. Choose at least one layer to map."));
    }
    if (problem.responses.size() > 1 && std::ranges::any_of(problem.responses, &Response::classes)) {
        throw InputError(tr("Classes are mapped from one layer. Give the others as predictors."));
    }
    requireRoomForData(problem, memoryLimit);
    Dataset dataset{{}, {}, nullptr, problem.outputExtent, problem.outputCellSize, problem.world};
    const auto weighted = [](const Response& response) { return !familyOf(response.family).binary(); };
    if (problem.exposure && std::ranges::any_of(problem.responses, weighted)) {
        screenExposure(*problem.exposure, roughDomain(problem), dataset, log, workers);
    } else if (problem.exposure) {
        log.warn(tr("%1 is not used, because presence has no exposure.", problem.exposure->name));
    }
    for (const Response& response : problem.responses) {
        workers.checkCancelled();
        dataset.responses.push_back(screenResponse(problem, response, dataset.exposure.get(), log, workers));
    }
    dataset.alongContours = problem.responses.front().contours != nullptr;
    // A cell of presence says nothing of its parts, so the same model serves every output grid.
    if (const Observed& first = dataset.responses.front(); familyOf(first.family).binary() && first.layer.grid) {
        dataset.outputCellSize = first.footprint.resolution;
    }
    for (const Predictor& predictor : problem.predictors) {
        workers.checkCancelled();
        dataset.predictors.push_back(screenPredictor(predictor, log));
    }
    return dataset;
}

Box mappableDomain(const Dataset& dataset) {
    requireInformation(dataset);
    const Observed& reference = dataset.responses.front();
    Box domain;
    Index count = 0;
    for (const Observed& response : dataset.responses) {
        domain.include(response.footprint.bounds);
        count += response.footprint.count;
    }
    if (count < 2 || reference.footprint.count == 0 || !(domain.width() + domain.height() > 0)) {
        throw InputError(tr("%1 has only one observation or place, from which no map can be made. Check its filter, "
                            "mask and nodata value, or add a layer.",
                            reference.layer.name));
    }
    const auto near = [](const Box& a, const Box& b) {
        return a.grown(std::max({a.width(), a.height(), b.width(), b.height()}) / 2).intersects(b);
    };
    for (const Observed& response : dataset.responses) {
        if (&response != &reference && response.footprint.count > 0 &&
            !near(reference.footprint.bounds, response.footprint.bounds)) {
            throw InputError(
                tr("%1 does not overlap %2. Check that the CRS of each is right and that they cover the same area.",
                   response.layer.name, reference.layer.name));
        }
    }
    if (!dataset.outputExtent.empty() && !near(domain, dataset.outputExtent)) {
        throw InputError(tr("The output grid does not overlap %1. Check the template or extent, and its CRS.",
                            reference.layer.name));
    }
    domain.include(dataset.outputExtent);
    return domain;
}

} // namespace chs
