// Gauges over a known map, and how a fit to them is judged.
#pragma once

#include "tests/core/support.h"

namespace chs::test {

using Map = std::function<double(const Box&)>;

inline Response gauges(int count, std::uint64_t seed, const std::function<double(const Box&, Rng&)>& value) {
    Rng rng(seed, 5);
    Response response;
    response.name = "Gauges";
    for (int i = 0; i < count; ++i) {
        const Point place{1200 * rng.uniform(), 1200 * rng.uniform()};
        response.shapes.push_back(Shape::point(place));
        response.values.push_back(value({place.x, place.y, place.x, place.y}, rng));
    }
    return response;
}

inline Map wavy(double length, std::uint64_t seed) {
    return [waves = Waves(length, seed)](const Box& box) { return waves.mean(box); };
}

inline double errorOf(const Model& model, const Map& truth) {
    const Response cells = raster("", 24, truth);
    return (asVector(onGrid(model, *cells.grid).mean) - asVector(cells.values)).norm() / 24;
}

inline Response noisyGauges(const Map& truth, int count = 40) {
    return gauges(count, 1, [&](const Box& box, Rng& rng) { return truth(box) + rng.normal() / 5; });
}

inline void compareWithMcmc(const Problem& problem) {
    FitOptions options = quick(Method::Mcmc, 150);
    options.sampler.draws = 600;
    options.threads = 2;
    const Grid grid = Grid::over(square, 16, 16);
    const Prediction fast = onGrid(fitted(problem, quick(Method::Fast, 150)), grid);
    const Prediction sampled = onGrid(fitted(problem, options), grid);
    const double shift = (asVector(fast.mean) - asVector(sampled.mean)).norm() / asVector(sampled.sd).norm();
    const double width = asVector(fast.sd).norm() / asVector(sampled.sd).norm();
    qInfo("means differ by %.3f SD, and SDs by a factor of %.3f", shift, width);
    QVERIFY(shift < 0.1 && std::abs(width - 1) < 0.1);
}

} // namespace chs::test
