#include "core/screen/subset.h"

#include "core/geometry/windows.h"
#include "core/stats/family/family.h"

#include <algorithm>
#include <map>

namespace chs {
namespace {

// The cells of a rectilinear grid that lie wholly in the box.
Window cellsWithin(const Grid& grid, const Box& box) {
    const Box inner{std::max(box.xMin, grid.bounds().xMin), std::max(box.yMin, grid.bounds().yMin),
                    std::min(box.xMax, grid.bounds().xMax), std::min(box.yMax, grid.bounds().yMax)};
    if (inner.empty()) {
        return {};
    }
    Box cells;
    cells.include(grid.locate({inner.xMin, inner.yMin}));
    cells.include(grid.locate({inner.xMax, inner.yMax}));
    cells = cells.grown(1e-4);
    const auto column = static_cast<int>(std::ceil(cells.xMin));
    const auto row = static_cast<int>(std::ceil(cells.yMin));
    return intersection({column, row, static_cast<int>(cells.xMax) - column, static_cast<int>(cells.yMax) - row},
                        {0, 0, grid.columns(), grid.rows()});
}

Observed partWithin(const Observed& whole, const BoxIndex& index, const Box& box, std::vector<Index>& rows) {
    const Box loose = box.grown(1e-9 * (box.width() + box.height()));
    std::optional<Grid> cells;
    if (const auto& grid = whole.layer.grid) {
        const Window window = grid->rectilinear() ? cellsWithin(*grid, box) : windowOver(*grid, box);
        for (Index row = window.row; row < window.row + window.rows; ++row) {
            for (Index column = window.column; column < window.column + window.columns; ++column) {
                rows.push_back(row * grid->columns() + column);
            }
        }
        cells = rows.empty() ? std::nullopt : std::optional(gridOf(*grid, window));
    } else {
        rows = index.around(box);
        ShapeReader shapes(whole.layer);
        std::erase_if(rows, [&](Index i) { return !loose.contains(shapes[i].bounds()); });
    }
    Observed part = selectedRows(whole, rows, cells);
    for (int k = 0; k < countOf(rows) && cells && !whole.layer.grid->rectilinear(); ++k) {
        part.y[k] =
            loose.contains(cells->cell(k % cells->columns(), k / cells->columns()).bounds()) ? part.y[k] : missing;
    }
    part.survey();
    return part;
}

BoxIndex indexOf(const Observed& observed) {
    ShapeReader shapes(observed.layer);
    LongArray<Box> boxes(shapes.size());
    for (Index i = 0; i < countOf(shapes); ++i) {
        boxes[i] = std::isnan(observed.y[i]) ? Box() : shapes[i].bounds();
    }
    return BoxIndex(boxes);
}

// A block takes the mean of measured cells and the sum of counted ones. For others its central cell stands.
Observed inBlocks(const Observed& whole, int step) {
    const Grid& grid = *whole.layer.grid;
    const Window window{0, 0, grid.columns() / step * step, grid.rows() / step * step};
    const auto blockOf = [&](const Column& values, Index centre) {
        return Eigen::ArrayXXd::Map(values.data(), grid.columns(), grid.rows())
            .block(centre % grid.columns() - step / 2, centre / grid.columns() - step / 2, step, step);
    };
    std::vector<Index> rows;
    for (int row = step / 2; row < window.rows; row += step) {
        for (int column = step / 2; column < window.columns; column += step) {
            rows.push_back(Index{row} * grid.columns() + column);
        }
    }
    Observed blocks = selectedRows(whole, rows, gridOf(grid, window, step));
    const bool counted = familyOf(whole.family).counted();
    for (int k = 0; k < countOf(rows) && (counted || (familyOf(whole.family).measured() && !whole.censored)); ++k) {
        const Eigen::ArrayXXd block =
            blockOf(whole.y, rows[k]).unaryExpr([&](double y) { return counted ? Observed::usualCount(y) : y; });
        const auto count = static_cast<double>(block.isFinite().count());
        blocks.y[k] =
            4 * count >= step * step ? block.isFinite().select(block, 0).sum() / (counted ? 1 : count) : missing;
        blocks.known = {};
        if (counted) {
            blocks.sizes[k] = block.isFinite().select(blockOf(whole.sizes, rows[k]), 0).sum();
        }
    }
    blocks.layer.noise = blocks.known.size() > 0 ? Noise::Known : Noise::Constant;
    blocks.survey();
    return blocks;
}

Observed thinnedVariable(const Observed& whole, double spacing, const std::function<bool(Point)>& servedElsewhere) {
    if (const auto& grid = whole.layer.grid) {
        const double most = std::min(grid->columns(), grid->rows()) / 2.0;
        const auto step = static_cast<int>(std::min(spacing / whole.footprint.resolution + 0.01, most));
        if (step > 1) {
            Observed blocks = inBlocks(whole, step);
            // Cells that are scattered thinly fill no blocks.
            return 4.0 * step * step * static_cast<double>(blocks.footprint.count) >
                           static_cast<double>(whole.footprint.count)
                       ? blocks
                       : whole;
        }
    }
    if (whole.layer.grid) {
        return whole;
    }
    const auto isSmall = [&](Index i) { return Supports::of(whole.layer).side(i, spacing) < spacing; };
    const Column measures = whole.measures();
    double excess = 0;
    for (Index i = 0; i < whole.y.size(); ++i) {
        excess += std::isnan(whole.y[i]) ? 0 : isSmall(i) ? -measures[i] : measures[i];
    }
    // Each knot interval keeps the value that is nearest to its middle, whatever the order of the features.
    std::map<std::pair<double, double>, std::pair<double, Index>> nearest;
    std::vector<Index> rows;
    for (Index i = 0; i < whole.y.size(); ++i) {
        if (std::isnan(whole.y[i])) {
            continue;
        }
        const Point centre = Supports::of(whole.layer).centre(i);
        if (!isSmall(i) || !servedElsewhere(centre)) {
            rows.push_back(i);
        } else if (excess < 0) {
            const std::pair interval(std::floor(centre.x / spacing), std::floor(centre.y / spacing));
            const std::pair own(
                std::hypot(centre.x / spacing - interval.first - 0.5, centre.y / spacing - interval.second - 0.5), i);
            std::pair<double, Index>& best = nearest.try_emplace(interval, own).first->second;
            best = std::min(best, own);
        }
    }
    std::ranges::transform(nearest, std::back_inserter(rows), [](const auto& entry) { return entry.second.second; });
    std::ranges::sort(rows);
    Observed few = selectedRows(whole, rows, std::nullopt);
    few.survey();
    return few;
}

// With each predictor's name and settings, but none of their data.
Dataset outline(const Dataset& whole) {
    Dataset result{{}, {}, whole.exposure, whole.outputExtent, whole.outputCellSize};
    for (const ObservedPredictor& predictor : whole.predictors) {
        result.predictors.push_back({selectedRows(predictor, {}, std::nullopt),
                                     predictor.kind,
                                     predictor.curve,
                                     predictor.knotSpacing,
                                     {},
                                     predictor.source});
    }
    return result;
}

} // namespace

Observed selectedRows(const Observed& whole, std::span<const Index> rows, std::optional<Grid> grid) {
    Observed part;
    part.layer = {whole.layer.name, std::move(grid), {}, {}, whole.layer.noise, {}, whole.layer.atCentroids};
    ShapeReader shapes(whole.layer);
    setShapes(part.layer, part.layer.grid ? 0 : rows.size(), [&](std::size_t k) { return shapes[rows[k]]; });
    part.family = whole.family;
    part.aggregation = whole.aggregation;
    part.range = whole.range;
    part.censored = whole.censored;
    part.suppressed = whole.suppressed;
    part.ownSizes = whole.ownSizes;
    part.neverNegative = whole.neverNegative;
    part.perArea = whole.perArea;
    for (const auto member : {&Observed::y, &Observed::sizes, &Observed::known, &Observed::totals}) {
        if ((whole.*member).size() > 0) {
            part.*member =
                Vector::NullaryExpr(static_cast<Index>(rows.size()), [&](Index k) { return (whole.*member)[rows[k]]; });
        }
    }
    return part;
}

SubsetMaker::SubsetMaker(const Dataset& dataset, std::vector<int> predictors)
    : mDataset(dataset), mPredictors(std::move(predictors)) {
    std::ranges::transform(dataset.responses, std::back_inserter(mResponseIndexes), indexOf);
    for (const int position : mPredictors) {
        mPredictorIndexes.push_back(indexOf(dataset.predictors.at(position)));
    }
}

Subset SubsetMaker::within(const Box& box) const {
    Subset subset{outline(mDataset), {}};
    subset.dataset.outputExtent = box;
    for (std::size_t r = 0; r < mDataset.responses.size(); ++r) {
        subset.dataset.responses.push_back(
            partWithin(mDataset.responses[r], mResponseIndexes[r], box, subset.rows.emplace_back()));
    }
    for (std::size_t k = 0; k < mPredictors.size(); ++k) {
        const Observed& whole = mDataset.predictors[mPredictors[k]];
        std::vector<Index> rows;
        static_cast<Observed&>(subset.dataset.predictors[mPredictors[k]]) =
            partWithin(whole, mPredictorIndexes[k], box.grown(2 * whole.footprint.resolution), rows);
    }
    return subset;
}

bool SubsetMaker::inOuterZone(const Box& box, Point place) const {
    bool outer = false;
    for (std::size_t r = 0; r < mDataset.responses.size(); ++r) {
        ShapeReader shapes(mDataset.responses[r].layer);
        for (const Index i : mResponseIndexes[r].around(place)) {
            const Shape& shape = shapes[i];
            if (shape.kind == Shape::Kind::Polygon && contains(shape, place)) {
                if (box.grown(1e-9 * (box.width() + box.height())).contains(shape.bounds())) {
                    return false;
                }
                outer = true;
            }
        }
    }
    return outer;
}

Dataset thinned(const Dataset& dataset, const std::vector<int>& predictors, double spacing,
                const std::function<bool(Point)>& servedElsewhere) {
    Dataset result = outline(dataset);
    for (const Observed& response : dataset.responses) {
        result.responses.push_back(thinnedVariable(response, spacing, servedElsewhere));
    }
    for (const int position : predictors) {
        static_cast<Observed&>(result.predictors[position]) =
            thinnedVariable(dataset.predictors[position], spacing, [](Point /*place*/) { return true; });
    }
    return result;
}

} // namespace chs
