// The variance of each wave of a frozen field, in the splines' nodes and in the means over a raster's cells.
#pragma once

#include "core/model/prior/learnt_prior.h"
#include "core/model/spec.h"

namespace chs {

/// Frequencies of nodes are in radians for each knot interval, and those of cells in radians for each cell.
class CellSpectrum {
public:
    /// The number of knot intervals along the width and the height of a cell.
    using Knots = std::array<int, 2>;

    /// Empty unless the spec is that of a lone continuous raster, whose field is alike in all places and directions.
    static std::optional<CellSpectrum> of(const Spec& spec, Knots knots, Workers& workers);

    [[nodiscard]] Matrix ofNodes(const Vector& across, const Vector& down) const;
    /// With the cells' own variance.
    [[nodiscard]] Matrix ofCells(const Vector& across, const Vector& down) const;
    /// What is left of a wave of the nodes in the splines' mean over a cell, along one axis.
    [[nodiscard]] double passed(int axis, double frequency) const;
    /// The variance that a cell's value has beyond that of the splines.
    [[nodiscard]] double ownVariance() const { return fine + noise + floor; }

    Knots knots{};
    int degree = 0;
    FineVariation variation;
    /// The parts of ownVariance().
    double fine = 0;
    double noise = 0;
    double floor = 0;

private:
    std::vector<double> mLengths; ///< As FieldPrior::Form has them
    double mLongest = 0;          ///< The variance of the longest waves
    double mAspect = 1;
};

} // namespace chs
