// What a few stations cannot show of a grid. The fit holds a grid's effect level beyond its range at the stations, but
// a storm that fell between the gauges is real. There the grid is trusted unless the stations speak against it.
#include "core/api/text.h"
#include "core/choose/sources.h"
#include "core/data/screening.h"
#include "core/fit/fit.h"
#include "core/geometry/nearest.h"
#include "core/geometry/refinement.h"
#include "core/model/adjustments.h"
#include "core/rules/splines.h"
#include "core/screen/predictors.h"
#include <numbers>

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

    [[nodiscard]] double slope() const { return mSlope; }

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

// The variance of a grid's local bias. Differences that neighbouring stations share are the grid's, and so may be some
// of the rest where the stations are few.
double localBiasOf(const Observed& stations, const Observed& grid, Workers& workers) {
    constexpr std::size_t neighbours = 6;
    const Supports supports = stations.supports();
    const Vector gaps = stations.y - Surface::of(*grid.layer.grid, grid.y).knownMeans(supports, workers);
    const Summary all(gaps);
    if (all.count < 2) {
        return 0;
    }
    const auto count = static_cast<double>(all.count);
    const double unsure = squared(all.sd) * (count + 1) / (count - 1) / (1 + squared(count / rules::stationsToSeeBias));
    LongArray<NearestPoints::Entry> places;
    for (Index i = 0; i < gaps.size(); ++i) {
        if (!std::isnan(gaps[i])) {
            places.push_back({supports.centre(i), static_cast<std::size_t>(i)});
        }
    }
    const NearestPoints nearest(places, workers.observer());
    double shared = 0;
    for (const auto& [place, own] : places) {
        for (const std::size_t other : nearest.find(place, neighbours + 1)) {
            shared += other == own
                          ? 0
                          : (gaps[static_cast<Index>(own)] - all.mean) * (gaps[static_cast<Index>(other)] - all.mean);
        }
    }
    return std::max(unsure, shared / (count * neighbours));
}

// The mean square of a grid's finest checks, which is the variance of a grid of pure noise.
double varianceOfChecks(const Observed& grid) {
    const auto cells = grid.y.array().reshaped(grid.layer.grid->columns(), grid.layer.grid->rows());
    constexpr Index mostSampled = 100000;
    const Eigen::Array33d checks = Eigen::Vector3d(1, -2, 1).lazyProduct(Eigen::RowVector3d(1, -2, 1)) / 6;
    std::vector<double> squares;
    for (Index k = 0; k < cells.size(); k += cells.size() / mostSampled * 2 + 1) {
        if (const Index i = k % cells.rows(), j = k / cells.rows(); i + 2 < cells.rows() && j + 2 < cells.cols()) {
            squares.push_back(squared((cells.block<3, 3>(i, j) * checks).sum()));
        }
    }
    const Summary all(Vector::Map(squares.data(), countOf(squares)));
    return all.count > 0 ? all.mean : 0;
}

// A grid that serves as a predictor is smooth within its cells, so what the stations see there passes for their error.
// As far as the grid's own roughness accounts for it, that is real variation, and goes into the SD of finer cells.
void moveNoiseIntoCells(const Observed& grid, double slope, ModelData& data) {
    // Between 1.3 and 5 for halved cells of relief, imagery and ships' reports, and more at points.
    constexpr double withinOverChecks = 3;
    constexpr double mostCellsPerWave = 2;
    const double cell = grid.footprint.resolution / data.spec.lattice().spacing();
    Vector shares = Vector::NullaryExpr(FineVariation::bands, [&](Index band) {
        const double cells = 2 * std::numbers::pi / FineVariation::frequency(static_cast<int>(band)) / cell;
        return cells < mostCellsPerWave ? cells * cells : 0;
    });
    double& noise = data.errors.front().noise;
    const double expected = withinOverChecks * squared(slope) * varianceOfChecks(grid);
    if (const double real = std::min(noise, expected); real > 0 && shares.sum() > 0) {
        data.fine[Basis::residual].variances += real / shares.sum() * shares;
        noise -= real;
        FieldSettings settings = data.spec.residual().settings();
        settings.scales.wholeSide = std::clamp(cell / 2, 1.0, settings.scales.resolution);
        data.spec.replace(data.spec.residual().with(settings));
    }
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
        Adjustments& adjustments = ownAdjustments(data);
        if (data.useOf(r) != SourceUse::Joint) {
            addExtremes(dataset, dataset.responses[r], family.fromNatural(1, units) - family.fromNatural(0, units),
                        adjustments, log, workers);
            if (data.useOf(r) == SourceUse::Predictor && family.linear() && !data.tiling &&
                reference.layer.noise == Noise::Automatic) {
                const Observed& grid = dataset.responses[r];
                const Agreement agreement(reference, Surface::of(*grid.layer.grid, grid.y), workers);
                moveNoiseIntoCells(grid, agreement.slope() / units.scale, data);
            }
        } else if (dataset.responses[r].bias == Bias::Automatic && reference.layer.noise == Noise::Automatic) {
            const auto stations = static_cast<double>(reference.footprint.count);
            adjustments.localBias =
                family.linear() ? localBiasOf(reference, dataset.responses[r], workers) / squared(units.scale)
                                : data.errors.front().noise / (1 + squared(stations / rules::stationsToSeeBias));
        }
    }
}

} // namespace chs
