// What a few stations cannot show of a grid. The fit holds a grid's effect level beyond its range at the stations, but
// a storm that fell between the gauges is real. There the grid is trusted unless the stations speak against it.
#include "core/api/text.h"
#include "core/choose/sources.h"
#include "core/data/screening.h"
#include "core/fit/fit.h"
#include "core/geometry/refinement.h"
#include "core/model/adjustments.h"
#include "core/rules/splines.h"
#include "core/screen/predictors.h"

namespace chs {
namespace {

// Of the stations' values on the grid's, in the data's own units.
class Agreement {
public:
    Agreement(const Observed& stations, const Surface& grid, Workers& workers) {
        Vector x = grid.knownMeans(stations.supports(), workers);
        const Vector y = Vector::NullaryExpr(
            x.size(), [&](Index i) { return std::isnan(x[i]) ? missing : naturalValue(stations, i); });
        x = y.array().isFinite().select(x, missing);
        const Summary own(x);
        const Summary theirs(y);
        seen = {own.low, own.high};
        const Link link = familyOf(stations.family).link();
        const double low = linkLocation(link, own.low, 0);
        const double high = linkLocation(link, own.high, 0);
        const double margin = rules::extrapolationMargin * (high - low);
        mFollowed = {linkMean(link, low - margin, 0), linkMean(link, high + margin, 0)};
        count = own.count;
        const double covariance = Summary((x.array() - own.mean) * (y.array() - theirs.mean)).mean;
        const double found = own.sd > 0 ? covariance / squared(own.sd) : 0;
        // A grid in other units, or of another quantity, gives no reason to expect a slope of 1.
        const bool alike = theirs.constant() || own.constant() ||
                           std::abs(std::log(theirs.sd / own.sd)) < std::log(rules::mostScaleError);
        mExpected = alike ? 1 : found;
        const double left = std::max(squared(theirs.sd) - found * covariance, 0.0);
        const double variance = own.sd > 0 ? left / squared(own.sd) / std::max<double>(count - 2, 1) : infinity;
        mSlope = std::lerp(found, mExpected, 1 / (1 + squared(rules::excessSlopeSd) / variance));
    }

    /// Just beyond the stations' range the fit itself follows the grid, within a margin, and nothing is added.
    [[nodiscard]] double shiftFor(double excess) const {
        const double margin = excess > 0 ? mFollowed.high - seen.high : seen.low - mFollowed.low;
        return slopeFor(excess) * std::copysign(std::max(std::abs(excess) - margin * relevance(excess), 0.0), excess);
    }

    [[nodiscard]] double sdFor(double excess) const {
        return std::abs(excess) * rules::excessSlopeSd * std::max(std::abs(slopeFor(excess)), std::abs(mExpected) / 2);
    }

    Range seen;
    Index count = 0;

private:
    /// The further beyond the stations' range, the less they have to say.
    [[nodiscard]] double relevance(double excess) const {
        const double range = seen.high - seen.low;
        return range / (range + std::abs(excess) / rules::excessReach);
    }

    [[nodiscard]] double slopeFor(double excess) const { return std::lerp(mExpected, mSlope, relevance(excess)); }

    Range mFollowed;
    double mExpected = 1;
    double mSlope = 1;
};

double varianceOfDifferences(const Observed& stations, const Observed& grid, Workers& workers) {
    const Summary gaps(stations.y - Surface::of(*grid.layer.grid, grid.y).knownMeans(stations.supports(), workers));
    return gaps.count > 1 ? squared(gaps.sd) * static_cast<double>(gaps.count + 1) / static_cast<double>(gaps.count - 1)
                          : 0;
}

void addExtremes(const Dataset& dataset, const Observed& source, double unit, Adjustments& adjustments, Log& log,
                 Workers& workers) {
    const Column values = Vector::NullaryExpr(source.y.size(), [&](Index i) { return naturalValue(source, i); });
    Surface grid = Surface::of(*source.layer.grid, values);
    if (const double cell = dataset.outputCellSize;
        cell > 0 && source.footprint.resolution > rules::widestExactCell * cell) {
        grid = refined(grid, refinementFor(source, cell), workers);
    }
    const Agreement agreement(dataset.responses.front(), grid, workers);
    if (agreement.count == 0) {
        return;
    }
    const Summary all(values);
    Surface sds = grid;
    double most = 0;
    for (std::size_t k = 0; k < grid.values.size(); ++k) {
        const double value = std::clamp<double>(grid.values[k], std::min(all.low, agreement.seen.low), infinity);
        const double excess =
            std::isnan(value) ? 0 : value - std::clamp(value, agreement.seen.low, agreement.seen.high);
        most = std::max(most, std::abs(excess));
        grid.values[k] = excess == 0 ? 0 : static_cast<float>(agreement.shiftFor(excess) / unit);
        sds.values[k] = excess == 0 ? 0 : static_cast<float>(agreement.sdFor(excess) / unit);
    }
    if (most > agreement.seen.high - agreement.seen.low) {
        log.note(tr("%1 runs from %2 to %3, but only from %4 to %5 at the stations. Beyond that its pattern is kept, "
                    "with a wide SD.",
                    source.layer.name, all.low, all.high, agreement.seen.low, agreement.seen.high));
    }
    adjustments.shifts = std::move(grid);
    adjustments.shiftSds = std::move(sds);
}

} // namespace

void adjustForSources(const Dataset& dataset, ModelData& data, Log& log, Workers& workers) {
    const Observed& reference = dataset.responses.front();
    const FamilyModel& family = familyOf(reference.family);
    const Units units = data.spec.reference().units;
    for (int r = 1; r < countOf(dataset.responses); ++r) {
        if (!keepsExtremes(dataset, r)) {
            continue;
        }
        const auto adjustments = std::make_shared<Adjustments>();
        if (data.useOf(r) != SourceUse::Joint) {
            addExtremes(dataset, dataset.responses[r], family.fromNatural(1, units) - family.fromNatural(0, units),
                        *adjustments, log, workers);
        } else if (dataset.responses[r].bias == Bias::Automatic && reference.layer.noise == Noise::Automatic) {
            const auto stations = static_cast<double>(reference.footprint.count);
            const double unexplained =
                family.linear() ? varianceOfDifferences(reference, dataset.responses[r], workers) / squared(units.scale)
                                : data.errors.front().noise;
            adjustments->localBias = unexplained / (1 + squared(stations / rules::stationsToSeeBias));
        }
        data.adjustments = adjustments;
    }
}

} // namespace chs
