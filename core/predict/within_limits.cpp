#include "core/predict/within_limits.h"

#include "core/api/predict.h"
#include "core/base/log.h"
#include "core/model/model_data.h"

#include <numeric>

namespace chs {
namespace {

// The logit is that of the share plus this, so that the limits stay finite.
constexpr double logitOffset = 0.02;

// The least change, in squares, that brings the parts of a cell within the limits and keeps their mean. It moves them
// all by one amount, and holds those that then lie beyond a limit.
void project(std::span<double> parts, double mean, Range limits) {
    const auto [least, most] = std::ranges::minmax(parts);
    const double lacking = mean - std::reduce(parts.begin(), parts.end()) / countOf(parts);
    if (least + lacking >= limits.low && most + lacking <= limits.high) {
        std::ranges::for_each(parts, [&](double& value) { value += lacking; });
        return;
    }
    const auto moved = [&](double value, double shift) { return std::clamp(value + shift, limits.low, limits.high); };
    double low = mean - most;
    double high = mean - least;
    for (int halving = 0; halving < 26 && mean > limits.low && mean < limits.high; ++halving) {
        const double shift = (low + high) / 2;
        double sum = 0;
        std::ranges::for_each(parts, [&](double value) { sum += moved(value, shift); });
        (sum < mean * countOf(parts) ? low : high) = shift;
    }
    for (double& value : parts) {
        value = mean > limits.low && mean < limits.high ? moved(value, (low + high) / 2) : mean;
    }
}

} // namespace

double fromCurvedScale(double t, Range limits) {
    if (std::isinf(limits.high)) {
        return limits.low + squared(std::max(t, 0.0));
    }
    return std::lerp(limits.low, limits.high, (1 + 2 * logitOffset) / (1 + std::exp(-t)) - logitOffset);
}

double toCurvedScale(double value, Range limits) {
    if (std::isinf(limits.high)) {
        return std::sqrt(value - limits.low);
    }
    const double share = (value - limits.low) / (limits.high - limits.low);
    return std::log((share + logitOffset) / (1 - share + logitOffset));
}

Surface shiftsWithin(const Model& plain, const Model* curved, double curvedWeight, const Observed& raster, Range limits,
                     int parts, Workers& workers) {
    const Grid& grid = *raster.layer.grid;
    const Grid fine(grid.columns() * parts, grid.rows() * parts, grid.meshColumns(), grid.meshRows(), grid.mesh());
    const double scale = plain.data().spec.reference().units.scale;
    PredictOptions wanted;
    wanted.uncertainty = false;
    wanted.threads = workers.threads();
    OnlyCancel quiet(workers.observer());
    const GridPredictor first(plain, fine, wanted, quiet);
    const auto second = curved != nullptr ? std::make_unique<GridPredictor>(*curved, fine, wanted, quiet) : nullptr;
    Surface shifts{fine, LongArray<float>(fine.cellCount())};
    const int step = std::max(1, 1000000 / (fine.columns() * parts));
    for (int top = 0; top < grid.rows(); top += step) {
        const Window strip{0, top * parts, fine.columns(), std::min(step, grid.rows() - top) * parts};
        const std::vector<double> means = first.predict(strip).mean;
        const std::vector<double> others = second ? second->predict(strip).mean : std::vector<double>();
        workers.forEach(strip.rows / parts, [&](Index row) {
            std::vector<double> own(static_cast<std::size_t>(parts) * parts);
            for (Index column = 0; column < grid.columns(); ++column) {
                const auto place = [&](int k) {
                    return (row * parts + k / parts) * fine.columns() + column * parts + k % parts;
                };
                for (int k = 0; k < countOf(own); ++k) {
                    own[k] = second
                                 ? std::lerp(means[place(k)], fromCurvedScale(others[place(k)], limits), curvedWeight)
                                 : means[place(k)];
                }
                const double given = raster.y[(top + row) * grid.columns() + column];
                if (!std::isfinite(given + std::reduce(own.begin(), own.end()))) {
                    continue;
                }
                project(own, given, limits);
                for (int k = 0; k < countOf(own); ++k) {
                    // A part on a limit is pushed just beyond it, so that rounding cannot leave a trace of rain.
                    const double beyond = own[k] == limits.low ? -1e-5 : own[k] == limits.high ? 1e-5 : 0;
                    shifts.values[Index{strip.row} * fine.columns() + place(k)] =
                        static_cast<float>((own[k] - means[place(k)]) / scale + beyond);
                }
            }
        });
    }
    return shifts;
}

} // namespace chs
