// Smaller datasets made from a large one: a part of its map, or all of it in less detail.
#pragma once

#include "core/data/box_index.h"
#include "core/data/dataset.h"

namespace chs {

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

private:
    const Dataset& mDataset;
    std::vector<int> mPredictors;
    std::vector<BoxIndex> mResponseIndexes;
    std::vector<BoxIndex> mPredictorIndexes;
};

/// What knots of this spacing can use: rasters in blocks of about one knot interval, and at most one point in each
/// interval. Only the predictors at these positions keep their data.
Dataset thinned(const Dataset& dataset, const std::vector<int>& predictors, double spacing);

} // namespace chs
