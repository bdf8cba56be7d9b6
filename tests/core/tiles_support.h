// Small problems that are fitted in tiles, and their twins on one lattice.
#pragma once

#include "core/infer/infer.h"
#include "tests/core/support.h"

namespace chs::test {

inline constexpr int side = 60;

// With this little memory a lattice has at most 90 x 90 knots, so small problems are tiled.
inline FitOptions tight(int threads = 2) {
    FitOptions options;
    options.memoryLimit = 1e8;
    options.threads = threads;
    return options;
}

// Detail at every scale.
inline double relief(const Box& box) {
    static const std::array waves{Waves(200, 1), Waves(60, 2), Waves(20, 3), Waves(7, 4)};
    return waves[0].mean(box) + waves[1].mean(box) / 2 + waves[2].mean(box) / 4 + waves[3].mean(box) / 8;
}

inline double imagery(const Box& box) {
    static const Waves waves(40, 7);
    return waves.mean(box);
}

// The tiles' own spec, on one lattice over the whole map.
inline Model inOnePiece(const Model& tiled) {
    const Tiling& tiling = *tiled.data().tiling;
    const TileLevel& level = tiling.levels.back();
    Observer observer;
    Workers workers(2, observer);
    const Spec spec = level.specOver({0, 0, level.lattice.x.intervals, level.lattice.y.intervals});
    const auto data = std::make_shared<ModelData>(infer(spec, *tiling.dataset, workers));
    data->adjustments = tiled.data().adjustments;
    return Model(data);
}

// Any smoothness of its own makes a tile factorise the splines' equations.
inline Model withOwnEquations(const Model& tiled) {
    const auto tiling = std::make_shared<Tiling>(*tiled.data().tiling);
    std::ranges::for_each(tiling->levels.front().tiles, [](Tile& tile) { tile.smoothness = 1e-12; });
    const auto data = std::make_shared<ModelData>(tiled.data());
    data->tiling = tiling;
    return Model(data);
}

inline double rms(const Eigen::ArrayXd& values) {
    return std::sqrt(values.square().mean());
}

inline Vector valuesOn(const Grid& grid, double (*function)(const Box&)) {
    const std::vector<Shape> cells = cellsOf(grid);
    return Vector::NullaryExpr(countOf(cells), [&](Index i) { return function(cells[i].bounds()); });
}

} // namespace chs::test
