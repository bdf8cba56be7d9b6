// Points along contours are no fair sample: they lie where the ground crosses a few heights, and their absence says
// that it crosses none. The spatial model knows neither, so its map is drawn towards a surface that stays between the
// lines, and its SD is set by their interval.
#include "core/api/predict.h"
#include "core/fit/fit.h"
#include "core/geometry/inpaint.h"
#include "core/geometry/nearest.h"
#include "core/math/bulk.h"
#include "core/model/adjustments.h"
#include "core/rules/splines.h"

#include <set>

namespace chs {
namespace {

class Contours {
public:
    Contours(const Observed& points, const std::vector<Point>& ends, const Observer& observer)
        : mPlaces(placesOf(points)), mEnds(ends), mNearest(entriesOf(mPlaces), observer),
          mNearestEnd(entriesOf(ends), observer) {
        // Enough to reach past a point's own line.
        constexpr std::size_t neighbours = 16;
        std::ranges::copy_if(points.y, std::back_inserter(mHeights), [](double y) { return !std::isnan(y); });
        mLevels = {mHeights.begin(), mHeights.end()};
        std::vector<double> steps;
        for (std::size_t i = 0; i < mPlaces.size(); i += mPlaces.size() / 2000 + 1) {
            const std::vector<std::size_t> near = mNearest.find(mPlaces[i], neighbours);
            const auto other = std::ranges::find_if(near, [&](std::size_t k) { return mHeights[k] != mHeights[i]; });
            if (other != near.end()) {
                steps.push_back(std::abs(mHeights[*other] - mHeights[i]));
            }
        }
        std::ranges::sort(steps);
        mUsualInterval = steps.empty() ? 0 : steps[steps.size() / 2];
    }

    [[nodiscard]] bool hasInterval() const { return mLevels.size() > 1; }

    /// Maps have wider intervals on high ground, and a level may be missing.
    [[nodiscard]] double intervalAt(double height) const {
        auto above = mLevels.upper_bound(height);
        above = above == mLevels.end() ? std::prev(above) : above == mLevels.begin() ? std::next(above) : above;
        return std::max(mUsualInterval, *above - *std::prev(above));
    }

    /// Near 1 beyond the area that the lines were drawn for, where the nearest part of any is a loose end.
    [[nodiscard]] double unmapped(Point place) const {
        if (mEnds.empty()) {
            return 0;
        }
        const auto away = [&](Point other) { return std::hypot(other.x - place.x, other.y - place.y); };
        const double toEnd = away(mEnds[mNearestEnd.find(place, 1).front()]);
        return std::pow(std::fmin(away(mPlaces[mNearest.find(place, 1).front()]) / toEnd, 1), 8);
    }

    /// It has no summit or pit of its own.
    [[nodiscard]] Surface membrane(Grid grid, Workers& workers) const {
        Vector sums = Vector::Zero(static_cast<Index>(grid.cellCount()));
        Vector counts = sums;
        for (std::size_t i = 0; i < mPlaces.size(); ++i) {
            if (const std::optional<std::size_t> cell = grid.cellAt(mPlaces[i])) {
                sums[static_cast<Index>(*cell)] += mHeights[i] - *mLevels.begin();
                ++counts[static_cast<Index>(*cell)];
            }
        }
        Surface surface = Surface::of(std::move(grid), Vector(sums.cwiseQuotient(counts)));
        inpaint(surface, workers);
        return surface;
    }

    /// The membrane's heights count from here, which keeps their digits.
    [[nodiscard]] double lowest() const { return *mLevels.begin(); }

private:
    static std::vector<Point> placesOf(const Observed& points) {
        std::vector<Point> places;
        const Supports supports = points.supports();
        for (Index i = 0; i < supports.count(); ++i) {
            if (!std::isnan(points.y[i])) {
                places.push_back(supports.centre(i));
            }
        }
        return places;
    }

    static LongArray<NearestPoints::Entry> entriesOf(const std::vector<Point>& places) {
        LongArray<NearestPoints::Entry> entries;
        std::ranges::for_each(places, [&](Point place) { entries.push_back({place, entries.size()}); });
        return entries;
    }

    std::vector<Point> mPlaces;
    std::vector<double> mHeights;
    std::set<double> mLevels;
    double mUsualInterval = 0;
    const std::vector<Point>& mEnds;
    NearestPoints mNearest;
    NearestPoints mNearestEnd;
};

} // namespace

Model betweenContours(const Model& model, const Dataset& dataset, const std::vector<Point>& ends, int threads,
                      Observer& observer) {
    constexpr double mostCells = 2e6;
    const Observed& points = dataset.responses.front();
    if (!model.data().hasSplines() || !familyOf(model.data().spec.reference().family).linear()) {
        return model;
    }
    const Contours contours(points, ends, observer);
    if (!contours.hasInterval()) {
        return model;
    }
    Workers workers(threads, observer);
    const double spacing = points.footprint.resolution;
    const Box& area = dataset.outputExtent.empty() ? model.info().domain : dataset.outputExtent;
    const Surface membrane = contours.membrane(gridOver(model.info().domain, spacing / 2, mostCells), workers);
    const Grid grid = gridOver(area, dataset.outputCellSize > 0 ? dataset.outputCellSize : spacing / 4, mostCells);
    OnlyCancel quiet(observer);
    const Prediction map = GridPredictor(model, grid, {.threads = threads}, quiet).predictAll();
    const Supports cells(grid);
    Vector shifts(cells.count());
    Vector factors(cells.count());
    workers.forRanges(cells.count(), cheapGrain, [&](Index begin, Index end) {
        for (Index i = begin; i < end; ++i) {
            const double between = contours.lowest() + membrane.interpolated(cells.centre(i));
            const double interval = contours.intervalAt(between);
            const double own = map.sd[i] / interval;
            // The ground lies anywhere within an interval of the membrane, which is a variance of a third.
            shifts[i] = (between - map.mean[i]) * own * own / (own * own + 1.0 / 3);
            const double most = rules::mostContourSd + contours.unmapped(cells.centre(i)) * own;
            const double sd = std::min(std::hypot(rules::contourWidening * own, rules::leastContourSd), most);
            factors[i] = squared(sd / std::max(own, 1e-4));
        }
    });
    const auto data = std::make_shared<ModelData>(model.data());
    const auto adjustments = std::make_shared<Adjustments>(data->adjustments ? *data->adjustments : Adjustments());
    // Another source may have shifted the map already, and knows better what lies between the lines.
    if (!adjustments->shifts) {
        adjustments->shifts = Surface::of(grid, Vector(shifts / data->spec.reference().units.scale));
    }
    adjustments->varianceFactors = Surface::of(grid, factors);
    data->adjustments = adjustments;
    return Model(data);
}

} // namespace chs
