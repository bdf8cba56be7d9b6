#include "core/predict/field.h"

#include "core/base/memory.h"
#include "core/math/bulk.h"
#include "core/model/design/link_averages.h"
#include "core/model/design/row_design.h"
#include "core/predict/fine_noise.h"
#include "core/predict/outer_rows.h"
#include "core/rules/splines.h"

#include <algorithm>

namespace chs {
namespace {

bool allPoints(const Supports& targets) {
    for (Index i = 0; i < targets.count(); ++i) {
        if (targets.side(i, 1) > 0) {
            return false;
        }
    }
    return true;
}

// Without a field among the terms, the design does not know where the model ends.
Vector coverageOf(const Basis& basis, const Supports& targets, Workers& workers) {
    Vector coverage;
    makeDesign(basis, targets, {{Basis::residual}, {}, 0, {}}, {nullptr, false, &coverage}, workers);
    return coverage;
}

// See Spec::mostVariance. `more` is variance that is not the splines'. Returns the factor on all of it, or nothing.
Vector limitVariance(const View& view, Vector& variance, const Vector& more) {
    const double most = view.data.spec.mostVariance;
    if (view.link == Link::Identity || most == infinity || variance.size() == 0) {
        return {};
    }
    const Vector all = more.size() > 0 ? Vector(variance + more) : variance;
    Vector factors = (most / all.array().max(1e-300)).min(1);
    variance.array() *= factors.array();
    return factors;
}

// The mean's departure from the usual one shrinks by the same factors.
void drawToUsual(const View& view, Vector& mean, const Vector& factors) {
    const double usual = view.data.spec.usualMean;
    if (factors.size() > 0) {
        mean = (factors.array() < 1).select(usual + factors.array() * (mean.array() - usual), mean);
    }
}

// Rain is the square of t, so t is multiplied by the root of each factor.
void scaleRain(FieldAverages& field, const Vector& factors) {
    if (factors.size() == 0) {
        return;
    }
    for (Vector* figure : {&field.natural, &field.variance, &field.within, &field.noise, &field.overdispersion}) {
        if (figure->size() > 0) {
            figure->array() *= factors.array();
        }
    }
    for (Vector& draw : field.draws) {
        draw.array() *= factors.array().sqrt();
    }
}

} // namespace

Point largestCell(const Grid& grid, const Window& window) {
    constexpr int steps = 8;
    Point size;
    for (int k = 0; k < (steps + 1) * (steps + 1); ++k) {
        const Box box =
            grid.cell(window.column + static_cast<int>(Index{window.columns - 1} * (k % (steps + 1)) / steps),
                      window.row + static_cast<int>(Index{window.rows - 1} * (k / (steps + 1)) / steps))
                .bounds();
        size = {std::max(size.x, box.width()), std::max(size.y, box.height())};
    }
    return size;
}

FieldPredictor::FieldPredictor(const View& view, const PredictOptions& options, Workers& workers)
    : mView(view), mOptions(options), mWorkers(workers), mCovariance(view, memoryLimitOr(options.memoryLimit), workers),
      mResiduals(view) {}

// A model that is fitted once can afford the wider band.
double FieldPredictor::leastPair() const {
    return mView.data.spec.frozen ? rules::leastPairInTiles : 0;
}

bool FieldPredictor::prepareFor(const Grid& grid, const Window& window) {
    const Basis& basis = mView.basis;
    const Point size = largestCell(grid, window);
    const Lattice& lattice = basis.fields.front();
    const bool nonlinear = mView.link != Link::Identity || mView.weighted;
    if (size.x > 1.4 * lattice.x.spacing || size.y > 1.4 * lattice.y.spacing ||
        (nonlinear && std::sqrt(grid.cellSize().x * grid.cellSize().y) > mView.data.spec.integrationSide())) {
        return false;
    }
    if (needsVariance()) {
        const Supports all(grid, window);
        mCovariance.prepare([&](Layout& layout) {
            if (separable(basis, all, mView.sum.loadings.fields)) {
                makeDesign(basis, all, mView.sum.loadings, {.leastPair = leastPair()}, mWorkers)->widen(layout);
            } else {
                layout.widenFor({1.02 * size.x, 1.02 * size.y});
            }
        });
    }
    return true;
}

std::unique_ptr<Design> FieldPredictor::predictLinear(const Supports& targets, bool small, FieldAverages& result,
                                                      Vector& gaps) {
    std::unique_ptr<Design> design = makeDesign(mView.basis, targets, mView.loadingsFor(targets, mWorkers, &gaps),
                                                {nullptr, !small, &result.coverage, leastPair()}, mWorkers);
    if (!mView.withResidual) {
        result.coverage = coverageOf(mView.basis, targets, mWorkers);
    }
    result.natural = design->apply(mView.moments->mean, mWorkers);
    if (needsVariance()) {
        result.variance = mCovariance.variances(*design);
    }
    return design;
}

std::unique_ptr<Design> FieldPredictor::predictByIntegration(const Supports& targets, FieldAverages& result,
                                                             Vector& gaps, Vector& rainFactors) {
    const ModelData& data = mView.data;
    const Grid grid = integrationGrid(mView.basis, data.spec.subdivisions);
    const LinkAverages averages(mView.basis, grid, mView.loadingsFor(Supports(grid), mWorkers), targets, nullptr,
                                mView.weighted ? data.spec.exposure.get() : nullptr, mView.link, mWorkers);
    static_cast<void>(mView.loadingsFor(targets, mWorkers, &gaps));
    Vector mean = averages.cells().apply(mView.moments->mean, mWorkers);
    if (const Vector shift = mResiduals.of(Supports(grid), false, mWorkers).shift; shift.size() > 0) {
        mean += shift;
    }
    Vector variance = mCovariance.variances(averages.cells());
    drawToUsual(mView, mean, limitVariance(mView, variance, {}));
    variance.array() += mView.fine.variance(0) + mView.overdispersion;
    result.coverage = averages.coverage().cwiseMin(1);
    result.natural = averages.naturalMeans(mean, variance, mWorkers);
    if (const Vector own = mResiduals.factors(Supports(grid), mWorkers); own.size() > 0) {
        const Vector scaled =
            averages.naturalMeans(mean.cwiseProduct(own.cwiseSqrt()), variance.cwiseProduct(own), mWorkers);
        rainFactors = scaled.cwiseQuotient(result.natural.cwiseMax(1e-300));
    }
    if (!mOptions.uncertainty) {
        return nullptr;
    }
    // A target's slope in t depends a little on its own variance, so the rows are scaled in two steps.
    const auto slope = [&](Index i, double own) {
        return linkSlope(mView.link, linkLocation(mView.link, result.natural[i], own), own);
    };
    // Without some variance, the square has no slope where all is dry.
    const double first = mView.link == Link::Square ? variance.mean() / 2 : 0;
    const Vector factors =
        tabulate(targets.count(), mWorkers, [&](Index i) { return result.coverage[i] > 0 ? 1 / slope(i, first) : 0; });
    SparseRows rows = averages.rows(mean, variance, factors, mWorkers);
    auto design = std::make_unique<RowDesign>(mView.basis, rows, true, mWorkers);
    result.variance = mCovariance.variances(*design);
    if (mView.link != Link::Probit) {
        return design;
    }
    for (Index i = 0; i < targets.count(); ++i) {
        // For the probit link the second factor is 1 / sqrt(1 - v), with v the variance of the first rows.
        const double factor = 1 / std::sqrt(std::max(1 - result.variance[i], 0.02));
        result.variance[i] *= factor * factor;
        std::for_each(rows.value.begin() + static_cast<Index>(rows.start[i]),
                      rows.value.begin() + static_cast<Index>(rows.start[i + 1]),
                      [&](double& value) { value *= factor; });
    }
    return design->movedTowards(rows.value, 1);
}

Vector FieldPredictor::fineVariances(const Supports& targets, const Vector& spread) const {
    const double spacing = mView.spacing();
    const auto side = [&](Index i) { return targets.side(i, spacing) / spacing; };
    const Grid* grid = targets.grid();
    const bool even = grid != nullptr && grid->meshColumns() == 2 && grid->meshRows() == 2;
    Vector result;
    if (even) {
        result.setConstant(targets.count(), mView.fine.variance(side(0)));
    } else {
        // With both ends among the sides, the table is the same for every window.
        const double whole = mView.fine.wholeSide;
        const auto sideOrEnd = [&](Index i) {
            return i < targets.count() ? side(i)
                                       : FineVariation::resolvedSide * whole * static_cast<double>(i - targets.count());
        };
        const FineTable table(tabulate(targets.count() + 2, mWorkers, sideOrEnd), whole);
        const Vector values = table.tabulate(mView.fine);
        result = tabulate(targets.count(), mWorkers, [&](Index i) { return table.at(values, i); });
    }
    return spread.size() > 0 ? result.cwiseProduct(spread) : result;
}

FieldAverages FieldPredictor::predict(const Supports& targets, bool small, bool withDraws) {
    Start start;
    start.linear = small || (mView.link == Link::Identity && !mView.weighted) || allPoints(targets);
    start.rainFactors = start.linear ? mResiduals.factors(targets, mWorkers) : Vector();
    start.design = start.linear ? predictLinear(targets, small, start.field, start.gaps)
                                : predictByIntegration(targets, start.field, start.gaps, start.rainFactors);
    return complete(targets, std::move(start), targets.grid() != nullptr ? targets.grid()->cellSize() : Point(),
                    withDraws);
}

FieldAverages FieldPredictor::predictBeyond(const Supports& targets, Point cell, bool withDraws) {
    Start start;
    start.gaps.setZero(targets.count());
    OuterRows outer(mView, mView.loadingsFor(targets, mWorkers, &start.gaps, Region::Beyond), targets, mWorkers);
    start.gaps += outer.unresolved;
    start.unresolvedAtPoints = std::move(outer.unresolvedAtPoints);
    start.design = std::make_unique<RowDesign>(mView.basis, std::move(outer.rows), true, mWorkers);
    start.field.coverage.setOnes(targets.count());
    start.field.natural = start.design->apply(mView.moments->mean, mWorkers) + outer.offsets;
    if (needsVariance()) {
        start.field.variance = mCovariance.variances(*start.design);
    }
    return complete(targets, std::move(start), cell, withDraws);
}

FieldAverages FieldPredictor::complete(const Supports& targets, Start start, Point cell, bool withDraws) {
    const ModelData& data = mView.data;
    FieldAverages result = std::move(start.field);
    const bool linear = start.linear;
    const Correction correction = mResiduals.of(targets, needsVariance(), mWorkers);
    const auto unknown = [&](Index i) { return correction.unknown.size() > 0 ? correction.unknown[i] : 1; };
    if (linear && correction.shift.size() > 0) {
        result.natural += correction.shift;
    }
    if (mView.onLinkScale && mView.family->link() == Link::Log) {
        result.natural.array() += mView.fine.variance(0) / 2; // As storePosterior() took from the intercept
    }
    // Factors on the fine variation and the noise; and on the splines' variance, which has any spread in its prior.
    Vector spread;
    Vector inflation;
    if (mOptions.uncertainty && mView.withResidual && (data.spec.spread || data.localVariance)) {
        inflation = data.localVariance ? data.localVariance->average(targets, 1, mWorkers)
                                       : Vector::Constant(targets.count(), data.spec.inflation);
        spread = data.spec.spread ? inflation.cwiseProduct(data.spec.spread->average(targets, 1, mWorkers)) : inflation;
        result.variance.array() *= inflation.array();
    }
    // An average that was integrated has its mean already, and only its variance is limited.
    const Vector limited = limitVariance(mView, result.variance, start.gaps);
    if (linear) {
        drawToUsual(mView, result.natural, limited);
    }
    for (Vector* part : {&start.gaps, &start.unresolvedAtPoints}) {
        if (limited.size() > 0 && part->size() > 0) {
            part->array() *= limited.array();
        }
    }
    Vector fine = needsVariance() ? fineVariances(targets, spread) : Vector();
    if (linear && mView.link != Link::Identity) {
        const double finer = mView.fine.variance(0) + mView.overdispersion;
        result.natural = tabulate(targets.count(), mWorkers, [&](Index i) {
            return linkMean(mView.link, result.natural[i],
                            unknown(i) * result.variance[i] + finer - (1 - unknown(i)) * fine[i] +
                                (start.unresolvedAtPoints.size() > 0 ? start.unresolvedAtPoints[i] : 0));
        });
    }
    if (!mOptions.uncertainty) {
        result.variance = {};
        scaleRain(result, start.rainFactors);
        return result;
    }
    if (spread.size() == 0) {
        spread.setOnes(fine.size());
    }
    result.noise = mView.error.noise * spread;
    if (mView.link != Link::Identity) {
        result.overdispersion.setConstant(fine.size(), mView.overdispersion);
    }
    if (mView.measurement.punctual) {
        result.within = (mView.fine.variance(0) * spread - fine).cwiseMax(0);
    }
    if (start.gaps.size() > 0) {
        fine += start.gaps;
    }
    if (withDraws && mDraws.cols() < mOptions.draws) {
        mDraws = mCovariance.draws(mOptions.draws, mOptions.seed);
    }
    for (Index d = 0; withDraws && d < mDraws.cols(); ++d) {
        Vector& draw = result.draws.emplace_back(start.design->apply(mDraws.col(d).cast<double>(), mWorkers));
        if (inflation.size() > 0) {
            draw.array() *= inflation.array().sqrt();
        }
        if (limited.size() > 0) {
            draw.array() *= limited.array().sqrt();
        }
    }
    if (correction.unknown.size() > 0) {
        result.variance.array() *= correction.unknown.array();
        fine.array() *= correction.unknown.array();
        for (Vector& draw : result.draws) {
            draw.array() *= correction.unknown.array().sqrt();
        }
    }
    // Overdispersion between zones is real variation of the rate. A target larger than a zone averages some away.
    const double zoneArea = mView.link != Link::Identity ? data.errors.front().zoneArea : 0;
    for (Index i = 0; i < fine.size() && zoneArea > 0; ++i) {
        const double own = mView.overdispersion * zoneArea / std::max(zoneArea, targets.measure(i));
        fine[i] += own;
        result.overdispersion[i] -= own;
        result.noise[i] -= mView.measurement.position == 0 ? own : 0;
    }
    result.variance += fine;
    if (const DetailVariance* doubt = mView.doubt) {
        result.variance += doubt->over(targets, mWorkers);
        for (Index d = 0; d < countOf(result.draws); ++d) {
            const FineNoise noise(mView, *doubt, cell, mOptions.seed, d);
            result.draws[d] +=
                tabulate(targets.count(), mWorkers, [&](Index i) { return noise.at(targets.centre(i)); });
        }
    }
    for (Index d = 0; d < countOf(result.draws); ++d) {
        const FineNoise noise(mView, cell, mOptions.seed, d);
        result.draws[d] += tabulate(targets.count(), mWorkers, [&](Index i) {
            return fine[i] > 0 ? std::sqrt(fine[i]) * noise.at(targets.centre(i)) : 0;
        });
    }
    scaleRain(result, start.rainFactors);
    return result;
}

} // namespace chs
