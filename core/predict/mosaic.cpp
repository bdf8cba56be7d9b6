#include "core/predict/mosaic.h"

#include "core/geometry/windows.h"
#include "core/math/bulk.h"
#include "core/predict/blend.h"
#include "core/predict/filtered_cells.h"

#include <algorithm>

namespace chs {
namespace {

Index cellsIn(const Window& window) {
    return Index{window.columns} * window.rows;
}

// Calls visit(first in a, first in b, count) for each row of the cells that two windows share.
template <typename Visit> void forSharedRows(const Window& a, const Window& b, const Visit& visit) {
    const Window shared = intersection(a, b);
    for (Index row = shared.row; row < shared.row + shared.rows && shared.columns > 0; ++row) {
        visit((row - a.row) * a.columns + shared.column - a.column,
              (row - b.row) * b.columns + shared.column - b.column, Index{shared.columns});
    }
}

// Blocks of a window that together hold every cell with some weight left.
std::vector<Window> partsLeft(const Window& window, const Eigen::ArrayXd& left) {
    constexpr int side = 48;
    std::vector<Window> parts;
    for (int row = 0; row < window.rows; row += side) {
        for (int column = 0; column < window.columns; column += side) {
            const Window part = intersection({window.column + column, window.row + row, side, side}, window);
            if (left.reshaped(window.columns, window.rows).block(column, row, part.columns, part.rows).maxCoeff() <=
                1e-9) {
                continue;
            }
            if (!parts.empty() && parts.back().row == part.row &&
                parts.back().column + parts.back().columns == part.column) {
                parts.back().columns += part.columns;
            } else {
                parts.push_back(part);
            }
        }
    }
    return parts;
}

// Where some cells lie in a grid, if they are its own.
std::optional<Window> placeIn(const Grid& grid, const Supports& cells) {
    constexpr double tolerance = 1e-3;
    const Window& window = cells.window();
    const auto corner = [&](double column, double row) {
        return grid.locate(cells.grid()->at(window.column + column, window.row + row));
    };
    const Point first{std::round(corner(0, 0).x), std::round(corner(0, 0).y)};
    for (const double column : {0.0, window.columns / 2.0, 1.0 * window.columns}) {
        for (const double row : {0.0, window.rows / 2.0, 1.0 * window.rows}) {
            const Point at = corner(column, row);
            if (!(std::hypot(at.x - first.x - column, at.y - first.y - row) < tolerance)) {
                return std::nullopt;
            }
        }
    }
    return Window{static_cast<int>(first.x), static_cast<int>(first.y), window.columns, window.rows};
}

} // namespace

Mosaic::Mosaic(const View& view, const PredictOptions& options, Workers& workers)
    : mView(view), mOptions(options), mWorkers(workers), mLevels(view.data.tiling->levels),
      mFitter(*view.data.tiling, workers), mCoarse(view, options, workers), mStraddling(mLevels.size()) {
    for (const TileLevel& level : mLevels) {
        std::vector<Box> reaches;
        for (const Tile& tile : level.tiles) {
            reaches.push_back(level.boxOf(level.reachOf(tile)));
        }
        mIndexes.emplace_back(reaches);
    }
}

std::vector<Mosaic::TileId> Mosaic::tilesOver(const Box& box) const {
    std::vector<TileId> ids;
    for (int level = countOf(mLevels); level-- > 0;) {
        for (const Index k : mIndexes[level].around(box)) {
            if (mLevels[level].boxOf(mLevels[level].reachOf(mLevels[level].tiles[k])).intersects(box)) {
                ids.push_back({level, static_cast<int>(k)});
            }
        }
    }
    return ids;
}

FieldAverages Mosaic::predictIn(TileId id, const Supports& targets, bool withDraws) {
    const Grid* grid = targets.grid();
    const ModelData data = mFitter.fit(id.level, tileOf(id), grid != nullptr ? mStraddling[id.level] : Point());
    PredictOptions options = mOptions;
    options.seed += 0x9e3779b97f4a7c15ULL * (1 + id.level + (static_cast<std::uint64_t>(id.tile) << 8U));
    const View view(data, options, mView.onLinkScale);
    FieldPredictor predictor(view, options, mWorkers);
    return predictor.predict(targets, grid != nullptr && predictor.prepareFor(*grid, targets.window()), withDraws);
}

std::optional<FieldAverages> Mosaic::fillIn(TileId id, const Supports& cells) const {
    if (const TileFilter* filter = mView.whole ? mFitter.filter(id.level) : nullptr) {
        return predictFiltered(*filter, mLevels[id.level], tileOf(id), cells, mView, mOptions.uncertainty, mWorkers);
    }
    const std::optional<Grid>& raster = mView.data.tiling->dataset->responses.front().layer.grid;
    const bool suits = mView.whole && raster && placeIn(*raster, cells);
    const std::optional<TileCells> filled = suits ? mFitter.fill(id.level, tileOf(id)) : std::nullopt;
    const std::optional<Window> window = filled ? placeIn(filled->grid, cells) : std::nullopt;
    if (!window) {
        return std::nullopt;
    }
    FieldAverages field;
    field.coverage = field.natural = field.variance = field.noise = Vector::Zero(cells.count());
    forSharedRows(*window, Supports(filled->grid).window(), [&](Index to, Index from, Index count) {
        field.coverage.segment(to, count).setOnes();
        field.natural.segment(to, count) = filled->mean.segment(from, count);
        field.variance.segment(to, count) = filled->variance.segment(from, count);
        field.noise.segment(to, count) = filled->noise.segment(from, count);
    });
    return field;
}

bool Mosaic::prepareFor(const Grid& grid, const Window& window) {
    mCovered = window;
    mByCells = true;
    const Point size = largestCell(grid, window);
    for (std::size_t k = 0; k < mLevels.size(); ++k) {
        const Lattice& lattice = mLevels[k].lattice;
        const double knots = std::max(size.x / lattice.x.spacing, size.y / lattice.y.spacing);
        mByCells = mByCells && knots <= largestBlended;
        const bool straddles =
            knots <= 1.4 && (lattice.x.degree > 1 ? !grid.rectilinear() : !Supports(grid, window).follow(lattice));
        mStraddling[k] = straddles && mOptions.uncertainty ? Point{1.02 * size.x, 1.02 * size.y} : Point();
    }
    return true;
}

FieldAverages Mosaic::predict(const Supports& targets, bool /*small*/, bool withDraws) {
    return targets.grid() != nullptr && mByCells ? predictCells(targets, withDraws) : predictShapes(targets, withDraws);
}

void Mosaic::fillPatches(const std::vector<TileId>& ids, const Supports& cells, bool withDraws) {
    // Numbers in one patch, and in all that are kept. Beyond these a tile is fitted again for each window.
    constexpr double mostInPatch = 4e6;
    constexpr double mostKept = 1e8;
    const Grid& grid = *cells.grid();
    const int draws = withDraws && mOptions.uncertainty ? mOptions.draws : 0;
    const auto numbersIn = [&](const Window& window) { return static_cast<double>(cellsIn(window)) * (draws + 5); };
    double kept = 0;
    std::erase_if(mPatches, [&](const auto& entry) {
        return countOf(entry.second.field.draws) != draws || (kept += numbersIn(entry.second.window)) > mostKept;
    });
    std::vector<std::pair<TileId, Patch>> fresh;
    for (const TileId id : ids) {
        const Window reach =
            intersection(windowOver(grid, mLevels[id.level].boxOf(mLevels[id.level].reachOf(tileOf(id)))), mCovered);
        const Window asked = intersection(reach, cells.window());
        const auto found = mPatches.find(id);
        if (cellsIn(asked) > 0 &&
            (found == mPatches.end() || cellsIn(intersection(found->second.window, asked)) < cellsIn(asked))) {
            const Window window = numbersIn(reach) > mostInPatch ? asked : reach;
            fresh.emplace_back(id, Patch{window, {}, {}, cellsIn(window)});
        }
    }
    mWorkers.forEach(countOf(fresh), [&](Index k) {
        const TileId id = fresh[k].first;
        Patch& patch = fresh[k].second;
        const Supports own(grid, patch.window);
        if (std::optional<FieldAverages> filled = fillIn(id, own)) {
            patch.field = std::move(*filled);
            patch.field.draws = draws > 0 ? predictIn(id, own, true).draws : std::vector<Vector>();
        } else {
            patch.field = predictIn(id, own, withDraws);
        }
        patch.weights = (patch.field.coverage.array() > 1e-6).select(mLevels[id.level].weights(tileOf(id), own), 0);
        for (Index i = 0; i < own.count() && mLevels[id.level].zonal; ++i) {
            patch.weights[i] *= patch.weights[i] > 0 && mFitter.speaksFor(id.level, tileOf(id), own.centre(i)) ? 1 : 0;
        }
        if (const auto fade = mFitter.fade(id.level, tileOf(id))) {
            patch.weights.array() *=
                Eigen::ArrayXd::NullaryExpr(own.count(), [&](Index i) { return fade(own.centre(i)); });
        }
    });
    for (auto& [id, patch] : fresh) {
        mPatches[id] = std::move(patch);
    }
}

FieldAverages Mosaic::predictCells(const Supports& cells, bool withDraws) {
    const Window& window = cells.window();
    const std::vector<TileId> over = tilesOver(gridOf(*cells.grid(), window).bounds());
    Blend blend(cells.count(), mView, mOptions.uncertainty, withDraws ? mOptions.draws : 0);
    Eigen::ArrayXd left = Eigen::ArrayXd::Ones(cells.count());
    for (int level = countOf(mLevels); level-- > 0 && left.maxCoeff() > 0;) {
        std::vector<TileId> ids;
        std::ranges::copy_if(over, std::back_inserter(ids), [&](TileId id) { return id.level == level; });
        fillPatches(ids, cells, withDraws);
        std::erase_if(ids, [&](TileId id) { return !mPatches.contains(id); });
        Eigen::ArrayXd total = Eigen::ArrayXd::Zero(cells.count());
        for (const TileId id : ids) {
            const Patch& patch = mPatches.at(id);
            forSharedRows(window, patch.window, [&](Index to, Index from, Index count) {
                total.segment(to, count) += patch.weights.segment(from, count).array();
            });
        }
        const Eigen::ArrayXd share = left / total.max(1);
        for (const TileId id : ids) {
            Patch& patch = mPatches.at(id);
            forSharedRows(window, patch.window, [&](Index to, Index from, Index count) {
                blend.add(to, patch.field, from, share.segment(to, count) * patch.weights.segment(from, count).array());
                patch.unserved -= count;
            });
            if (patch.unserved <= 0) {
                mPatches.erase(id);
            }
        }
        left *= 1 - total.min(1);
    }
    if (left.maxCoeff() > 1e-9) {
        if (!mCoarseSmall) {
            mCoarseSmall = mCoarse.prepareFor(*cells.grid(), mCovered);
        }
        // Cells that are small beside the knots can be predicted a few at a time, and so only where they are needed.
        for (const Window& part : *mCoarseSmall ? partsLeft(window, left) : std::vector{window}) {
            const FieldAverages field = mCoarse.predict(Supports(*cells.grid(), part), *mCoarseSmall, withDraws);
            forSharedRows(window, part, [&](Index to, Index from, Index count) {
                blend.add(to, field, from, left.segment(to, count));
            });
        }
    }
    return blend.finish();
}

} // namespace chs
