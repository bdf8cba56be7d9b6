// Smaller datasets made from a large one: a part of its map, or all of it in less detail.
#pragma once

#include "core/data/dataset.h"
#include "core/geometry/box_index.h"

namespace chs {

/// With a grid, the rows are its cells. The result is still to be surveyed.
Observed selectedRows(const Observed& whole, std::span<const Index> rows, std::optional<Grid> grid);

struct Subset {
    /// It has every variable of the whole, some perhaps with no rows.
    Dataset dataset;
    /// For each response, the row of the whole that each of its rows is.
    std::vector<std::vector<Index>> rows;
};

/// Safe to use from several threads. The dataset must outlive it.
class SubsetMaker {
public:
    /// Only the predictors at these positions keep their data.
    SubsetMaker(const Dataset& dataset, std::vector<int> predictors);

    /// The responses' supports that lie wholly in the box, and the predictors' that lie in or near it.
    [[nodiscard]] Subset within(const Box& box) const;
    /// True if a place lies in a zone that reaches beyond the box, and in none that lies within it. What the supports
    /// in the box show says nothing of such a place.
    [[nodiscard]] bool inOuterZone(const Box& box, Point place) const;

private:
    const Dataset& mDataset;
    std::vector<int> mPredictors;
    std::vector<BoxIndex> mResponseIndexes;
    std::vector<BoxIndex> mPredictorIndexes;
};

/// What knots of this spacing can use: rasters in blocks of about one knot interval, and at most one point or small
/// zone in each interval. Small zones among large ones are left out altogether where they are `servedElsewhere`. Only
/// the predictors at these positions keep their data.
Dataset thinned(const Dataset& dataset, const std::vector<int>& predictors, double spacing,
                const std::function<bool(Point)>& servedElsewhere);

} // namespace chs
