// The paper's random surface. It shares no code with the engine, so that it can judge it.
#pragma once

#include "core/api/geometry.h"
#include "core/simulation/random.h"

#include <functional>
#include <vector>

namespace chs::simulation {

/// Quadratic B-splines on uniform knots, with weights of precision kappa L that sum to zero.
/// L is the 4-neighbour Laplacian.
class Surface {
public:
    /// `columns` by `rows` functions over the box. One row gives a surface that does not vary with y.
    Surface(const Box& box, int columns, int rows, double kappa, Random& random);

    [[nodiscard]] double at(Point position) const;
    [[nodiscard]] double knotSpacing() const { return mBox.width() / (mColumns - 2); }
    /// Row by row.
    [[nodiscard]] const std::vector<double>& weights() const { return mWeights; }

private:
    Box mBox;
    int mColumns;
    int mRows;
    std::vector<double> mWeights;
};

/// Averages over rectangles, exact for functions that are cubic between the cuts.
class Averager {
public:
    /// Adds cuts at every multiple of `spacing`, in x and in y, as far as `reach`.
    void cutEvery(double spacing, double reach);
    [[nodiscard]] double average(const Box& box, const std::function<double(Point)>& function) const;

private:
    /// Pairs of position and weight; the weights sum to 1.
    [[nodiscard]] std::vector<std::pair<double, double>> nodes(double from, double to) const;

    std::vector<double> mCuts;
};

} // namespace chs::simulation
