#include "core/fit/route.h"

#include "core/geometry/adjoin.h"
#include "core/rules/zones.h"
#include "core/stats/family/family.h"

#include <algorithm>

namespace chs {
namespace {

bool allAreas(const Observed& observed) {
    ShapeReader shapes(observed.layer);
    for (Index i = 0; i < countOf(shapes); ++i) {
        if (!std::isnan(observed.y[i]) && shapes[i].kind != Shape::Kind::Polygon) {
            return false;
        }
    }
    return observed.footprint.areal;
}

bool knownEverywhere(const ObservedPredictor& predictor) {
    return allAreas(predictor) && predictor.kind != PredictorKind::Latent && predictor.curve != Curve::Smooth &&
           (predictor.layer.noise == Noise::Automatic || predictor.layer.noise == Noise::None);
}

// The zeros of an amount are held as limits, though they are figures like any other.
bool hasLimits(const Observed& observed) {
    for (Index i = 0; i < observed.y.size() && observed.censored; ++i) {
        if (observed.isCensored(i) && !std::isnan(observed.y[i]) &&
            (observed.family != Family::Rain || observed.y[i] > 0)) {
            return true;
        }
    }
    return false;
}

bool asksForSplines(const FitOptions& options) {
    return options.method == Method::Mcmc || options.prior != PriorKind::Learnt || options.anisotropy ||
           options.knotSpacing > 0;
}

bool suitsZones(const Dataset& dataset, const FitOptions& options) {
    const Observed& response = dataset.responses.front();
    return dataset.responses.size() == 1 && allAreas(response) && !familyOf(response.family).binary() &&
           !asksForSplines(options) && std::ranges::all_of(dataset.predictors, knownEverywhere);
}

} // namespace

bool hasZoneTotals(const Dataset& dataset) {
    const Observed& response = dataset.responses.front();
    const FamilyModel& family = familyOf(response.family);
    return allAreas(response) &&
           (family.counted() || (family.measured() && response.aggregation == Aggregation::Total));
}

bool mayBePublished(const Dataset& dataset, const FitOptions& options) {
    const Observed& response = dataset.responses.front();
    const Noise noise = response.layer.noise;
    return suitsZones(dataset, options) && familyOf(response.family).measured() && !response.layer.grid &&
           !hasLimits(response) && (noise == Noise::Automatic || noise == Noise::None) && adjoin(response.layer);
}

bool mayKeepCounts(const Dataset& dataset, const FitOptions& options) {
    // Settings of the splines are no reason to keep a map that has failed, but chains may be wanted for merging.
    return dataset.responses.front().family == Family::Counts && options.method != Method::Mcmc &&
           suitsZones(dataset, {});
}

std::string reasonForZones(const Dataset& dataset, const FitOptions& options) {
    const Observed& response = dataset.responses.front();
    const FamilyModel& family = familyOf(response.family);
    const Noise noise = response.layer.noise;
    if (!suitsZones(dataset, options)) {
        return {};
    }
    if (options.preserveTotals && hasZoneTotals(dataset)) {
        return tr("its totals are to be kept");
    }
    if (!adjoin(response.layer)) {
        return {};
    }
    if (response.suppressed && noise == Noise::Automatic) {
        return tr("some of its counts are suppressed (to smooth the rates instead, give the option noise=constant)");
    }
    if (family.counted() || (noise != Noise::Automatic && noise != Noise::None && noise != Noise::Known)) {
        return {};
    }
    if (dataset.exposure) {
        return tr("it follows a population");
    }
    if (response.layer.grid) {
        return {};
    }
    if (response.aggregation == Aggregation::Total) {
        return tr("it holds totals");
    }
    const auto polygons = [](const ObservedPredictor& predictor) { return !predictor.layer.grid; };
    return std::ranges::any_of(dataset.predictors, polygons) ? tr("finer polygons describe it") : "";
}

} // namespace chs
