// Points along contours are no fair sample: they lie where the ground crosses a few heights, and their absence says
// that it crosses none. The spatial model knows neither, so its map is held between the lines, and its SD is set by
// their interval.
#include "core/api/predict.h"
#include "core/data/screening.h"
#include "core/fit/fit.h"
#include "core/geometry/contour_bands.h"
#include "core/model/adjustments.h"
#include "core/rules/splines.h"

namespace chs {
namespace {

// The output's cells, carried on over all the lines.
Grid gridFor(const Dataset& dataset) {
    constexpr double mostCells = 1e6;
    const Footprint& points = dataset.responses.front().footprint;
    const double side = dataset.outputCellSize > 0 ? dataset.outputCellSize : points.resolution / 4;
    const Box& box = dataset.outputExtent.empty() ? points.bounds : dataset.outputExtent;
    const auto beyond = [side](double length) { return side * std::max(std::round(length / side), 0.0); };
    return gridOver({box.xMin - beyond(box.xMin - points.bounds.xMin), box.yMin - beyond(box.yMin - points.bounds.yMin),
                     box.xMax + beyond(points.bounds.xMax - box.xMax),
                     box.yMax + beyond(points.bounds.yMax - box.yMax)},
                    side, mostCells);
}

// The mean and the SD that take the place of the model's.
std::pair<double, double> withinBand(double mean, double sd, const ContourBand& band) {
    const double interval = band.interval;
    const double held = band.low < band.high ? std::clamp<double>(mean, band.low, band.high) : mean;
    // In intervals. The model is too sure where it has left the band, and far from any line.
    const double doubt =
        std::hypot(sd / interval, (mean - held) / interval, rules::farContourSd * squared(band.distance));
    const double own = squared(doubt) + squared(rules::leastContourSd);
    if (band.low == band.high) {
        return {mean, interval * std::sqrt(own)};
    }
    // The ground may lie anywhere in the band.
    const double even = squared((band.high - band.low) / interval) / 12;
    const double clear = squared(band.distance) / (squared(band.distance) + squared(rules::nearContour));
    const double drawn = clear / (1 + even / squared(rules::contourWidening * doubt));
    const double middle = (band.low + band.high) / 2;
    const double most = even * (1 - rules::contourSlopeShare / (1 + squared(band.distance)));
    const double variance = own * most / (own + most) + drawn * (1 - drawn) * squared((middle - held) / interval);
    return {std::lerp(held, middle, drawn), std::hypot(interval * std::sqrt(variance), band.unmapped * sd)};
}

} // namespace

Model betweenContours(const Model& model, const Dataset& dataset, const Variable& lines, int threads,
                      Observer& observer) {
    if (!model.data().hasSplines() || !familyOf(model.data().spec.reference().family).linear()) {
        return model;
    }
    Workers workers(threads, observer);
    const Grid grid = gridFor(dataset);
    // A line whose height was left out, as a code for missing data is, bounds nothing.
    const Summary used(dataset.responses.front().y);
    Variable kept;
    for (std::size_t k = 0; k < lines.shapes.size(); ++k) {
        if (lines.values[k] >= used.low && lines.values[k] <= used.high) {
            kept.shapes.push_back(lines.shapes[k]);
            kept.values.push_back(lines.values[k]);
        }
    }
    const std::vector<ContourBand> bands = contourBands(kept, grid, workers);
    if (bands.empty()) {
        return model;
    }
    OnlyCancel quiet(observer);
    const Prediction map = GridPredictor(model, grid, {.threads = threads}, quiet).predictAll();
    const auto data = std::make_shared<ModelData>(model.data());
    Vector shifts(countOf(bands));
    Vector factors(countOf(bands));
    for (Index i = 0; i < shifts.size(); ++i) {
        const auto [mean, sd] = withinBand(map.mean[i], map.sd[i], bands[i]);
        shifts[i] = (mean - map.mean[i]) / data->spec.reference().units.scale;
        factors[i] = squared(sd / std::max(map.sd[i], 1e-4 * bands[i].interval));
    }
    Adjustments& adjustments = ownAdjustments(*data);
    // Another source may have shifted the map already, and knows better what lies between the lines.
    if (!adjustments.shifts) {
        adjustments.shifts = Surface::of(grid, shifts);
    }
    adjustments.varianceFactors = Surface::of(grid, factors);
    return Model(data);
}

} // namespace chs
