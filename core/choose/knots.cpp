#include "core/choose/knots.h"

#include "core/api/errors.h"
#include "core/model/prior/learnt_prior.h"
#include "core/rules/splines.h"
#include "core/stats/family/family.h"

#include <algorithm>

namespace chs {
namespace {

constexpr double mostIntervals = 1e7;

// The knots at anchor + k spacing that enclose [low, high].
Axis axisOver(double low, double high, double anchor, double spacing, const FitOptions& options) {
    const double first = std::floor((low - anchor) / spacing + 1e-6);
    const double intervals = std::max(1.0, std::ceil((high - anchor) / spacing - 1e-6) - first);
    return {anchor + first * spacing, spacing, static_cast<int>(std::min(intervals, mostIntervals)), options.degree,
            options.prior == PriorKind::Learnt ? LearntPrior::margin : 0};
}

Axis centredAxis(double low, double high, double spacing, const FitOptions& options) {
    const double intervals = std::max(1.0, std::ceil((high - low) / spacing - 1e-6));
    return axisOver(low, high, (low + high - intervals * spacing) / 2, spacing, options);
}

// A whole fraction or multiple of the cell.
double inStepWith(double cell, double spacing) {
    return spacing < cell ? cell / std::ceil(cell / spacing - 0.05) : cell * std::ceil(spacing / cell - 0.05);
}

double nodesOf(const Lattice& lattice) {
    return 1.0 * lattice.x.nodes() * lattice.y.nodes();
}

// Two knots to a cell; in a large model as few as one, since these nodes widen every separator.
double latentSpacing(double resolution, const Lattice& residual) {
    const double thrifty = nodesOf(residual) > 20000 ? std::min(resolution, 4 * residual.spacing()) : 0;
    return std::max({resolution / 2, thrifty, residual.spacing()});
}

void requireCountable(const Lattice& lattice) {
    constexpr double mostNodes = 2e7;
    if (const double nodes = nodesOf(lattice); nodes > mostNodes) {
        throw InputError(tr("A knot spacing of %1 would need %2 coefficients. Check its unit; about %3 would fit, or "
                            "leave it empty to have it chosen.",
                            lattice.spacing(), nodes, lattice.spacing() * std::sqrt(nodes / rules::budgetNodes)));
    }
}

} // namespace

KnotPlanner::KnotPlanner(const std::vector<Observed>& responses, const Box& domain, double outputCell,
                         const FitOptions& options)
    : mResponses(responses), mDomain(domain), mOutputCell(outputCell), mOptions(options) {
    double finest = infinity;
    for (const Observed& response : responses) {
        if (response.supports().rectilinear() && response.footprint.resolution < finest) {
            finest = response.footprint.resolution;
            mAnchor = response.supports().grid();
        }
    }
    // About 5 kB for each coefficient at this size, and each chain holds two factorisations.
    const auto iterated = [](const Observed& response) { return !familyOf(response.family).linear(); };
    const double share = std::any_of(responses.begin(), responses.end(), iterated) ? rules::iteratedShare : 1;
    const bool sampled = options.method == Method::Mcmc;
    const double bytes = 6000.0 * (sampled ? 2 * options.sampler.chains : 2);
    mMostNodes =
        std::min(rules::budgetNodes * std::cbrt(squared(options.budget)) * (sampled ? rules::sampledShare : share),
                 options.knotsFollowMemory ? options.memoryLimit / bytes : infinity);
}

double KnotPlanner::mostFlops() const {
    return 100 * std::pow(mMostNodes, 1.5);
}

double KnotPlanner::spacingFor(const Observed& response) const {
    const double resolution = response.footprint.resolution;
    const bool map = familyOf(response.family).binary() && response.layer.grid;
    return std::max(resolution / (map ? rules::knotsPerPresenceCell : rules::knotsPerSupport),
                    std::min(resolution, mOutputCell));
}

int KnotPlanner::windowKnots() const {
    return std::clamp(static_cast<int>(std::sqrt(mMostNodes)) / 6 * 6, 72, rules::windowKnots);
}

double KnotPlanner::wantedSpacing() const {
    const double longer = std::max(mDomain.width(), mDomain.height());
    double observations = 0;
    for (const Observed& response : mResponses) {
        observations += static_cast<double>(response.footprint.count);
    }
    const double nodes = std::clamp(30 * observations, rules::leastNodes / 4, rules::leastNodes);
    const double ample = std::max(std::sqrt(mDomain.width() * mDomain.height() / nodes), longer / 400);
    double spacing = infinity;
    for (const Observed& response : mResponses) {
        const bool map = familyOf(response.family).binary() && response.layer.grid;
        const double own = spacingFor(response);
        spacing = std::min(spacing, map ? own : own > 0 ? std::min(own, ample) : ample);
    }
    return spacing;
}

Lattice KnotPlanner::latticeNear(double spacing) const {
    if (mAnchor == nullptr) {
        return {centredAxis(mDomain.xMin, mDomain.xMax, spacing, mOptions),
                centredAxis(mDomain.yMin, mDomain.yMax, spacing, mOptions)};
    }
    const Box box = mAnchor->bounds();
    const Point cell{box.width() / mAnchor->columns(), box.height() / mAnchor->rows()};
    const double stretch = std::clamp(std::sqrt(cell.x / cell.y), 0.75, 1 / 0.75);
    return {axisOver(mDomain.xMin, mDomain.xMax, box.xMin, inStepWith(cell.x, spacing * stretch), mOptions),
            axisOver(mDomain.yMin, mDomain.yMax, box.yMax, inStepWith(cell.y, spacing / stretch), mOptions)};
}

// The number of quadratic splines that would cost as much.
double KnotPlanner::load(const Lattice& lattice, const std::vector<double>& latentResolutions) const {
    const bool straddled = std::any_of(mResponses.begin(), mResponses.end(), [&](const Observed& response) {
        return response.footprint.areal && response.footprint.resolution < 1.5 * lattice.spacing() &&
               !response.supports().follow(lattice);
    });
    double width = std::max(2, mOptions.degree + (straddled ? 1 : 0)) / 2.0;
    for (const double resolution : latentResolutions) {
        width += 1.5 * lattice.spacing() / latentSpacing(resolution, lattice);
    }
    return nodesOf(lattice) * width * width;
}

Knots KnotPlanner::residual(const std::vector<double>& latentResolutions) const {
    if (const double spacing = mOptions.knotSpacing; spacing > 0) {
        Lattice lattice = latticeNear(spacing);
        if (std::abs(lattice.x.spacing - spacing) + std::abs(lattice.y.spacing - spacing) > 1e-9 * spacing) {
            lattice = {centredAxis(mDomain.xMin, mDomain.xMax, spacing, mOptions),
                       centredAxis(mDomain.yMin, mDomain.yMax, spacing, mOptions)};
        }
        requireCountable(lattice);
        return {lattice, spacing, false};
    }
    const double wanted = wantedSpacing();
    Knots knots{latticeNear(wanted), wanted, false};
    for (double spacing = wanted; load(knots.lattice, latentResolutions) > mMostNodes &&
                                  knots.lattice.x.intervals + knots.lattice.y.intervals > 16;) {
        spacing *= 1.03;
        knots = {latticeNear(spacing), wanted, true};
    }
    return knots;
}

bool KnotPlanner::hasRoomFor(const std::vector<double>& latentResolutions) const {
    return load(residual({}).lattice, latentResolutions) < mMostNodes / 3;
}

bool KnotPlanner::affordsTiles(Lattice lattice, const std::vector<double>& latentResolutions) const {
    lattice.x.intervals = std::min(lattice.x.intervals, rules::sampleKnots);
    lattice.y.intervals = std::min(lattice.y.intervals, rules::sampleKnots);
    return load(lattice, latentResolutions) < rules::budgetNodes * std::cbrt(squared(std::max(mOptions.budget, 1.0)));
}

Lattice KnotPlanner::latent(const Lattice& residual, const Footprint& footprint, double spacing) const {
    // Observations a little outside the map still tell on it.
    const Box inner = residual.domain();
    const Box limit = inner.grown(std::min(2 * footprint.resolution, 0.5 * std::max(inner.width(), inner.height())));
    const Box& bounds = footprint.bounds;
    const auto step = [&](const Axis& axis) {
        const double multiple = latentSpacing(footprint.resolution, residual) / axis.spacing;
        return spacing > 0 ? spacing : std::max(1.0, std::floor(multiple + 0.05)) * axis.spacing;
    };
    const Lattice lattice{
        axisOver(std::clamp(bounds.xMin, limit.xMin, inner.xMin), std::clamp(bounds.xMax, inner.xMax, limit.xMax),
                 inner.xMin, step(residual.x), mOptions),
        axisOver(std::clamp(bounds.yMin, limit.yMin, inner.yMin), std::clamp(bounds.yMax, inner.yMax, limit.yMax),
                 inner.yMin, step(residual.y), mOptions)};
    requireCountable(lattice);
    return lattice;
}

} // namespace chs
