// Small jobs with a known truth, fitted with the defaults.
#pragma once

#include "core/data/screening.h"
#include "tests/core/series_support.h"

namespace chs::test {

using Truth = std::function<double(const Box&)>;

inline const Grid mapCells = Grid::over(square, 48, 48);

inline Truth wavesOf(double length, std::uint64_t seed) {
    return [waves = Waves(length, seed)](const Box& box) { return waves.mean(box); };
}

inline Vector onMap(const Truth& truth) {
    return asVector(raster("", mapCells.columns(), truth).values);
}

/// At the centres of cells of the map, with normal errors.
inline Response samplesOf(const Truth& truth, int count, double noise, std::uint64_t seed) {
    Rng rng(seed, 0);
    Response samples;
    samples.name = "Samples";
    while (countOf(samples.values) < count) {
        const auto column = static_cast<int>(48 * rng.uniform());
        const Shape cell = mapCells.cell(column, static_cast<int>(48 * rng.uniform()));
        samples.shapes.push_back(Shape::point(cell.centroid()));
        samples.values.push_back(truth(cell.bounds()) + noise * rng.normal());
    }
    return samples;
}

/// Means over blocks of the map's cells.
inline Vector blocksOf(const Vector& values, int factor) {
    const Index side = 48 / factor;
    return Vector::NullaryExpr(side * side, [&](Index k) {
        return values.reshaped(48, 48).block(k % side * factor, k / side * factor, factor, factor).mean();
    });
}

inline Response cellsWith(const Vector& values) {
    const auto side = static_cast<int>(std::lround(std::sqrt(values.size())));
    Response cells = raster("Cells", side, [](const Box& /*box*/) { return 0.0; });
    cells.values.assign(values.begin(), values.end());
    return cells;
}

inline double rmseOf(const Prediction& map, const Vector& truth) {
    return std::sqrt((asVector(map.mean) - truth).cwiseAbs2().mean());
}

inline double coverageOf(const Prediction& map, const Vector& truth) {
    return ((asVector(map.mean) - truth).array().abs() <= 1.96 * asVector(map.sd).array() + 1e-9).cast<double>().mean();
}

} // namespace chs::test
