// How far the places of a box lie from the responses' data.
#pragma once

#include "core/data/dataset.h"

namespace chs {

/// For each block of a box, from its least x and y: whether some response has a value there.
Eigen::Array<bool, Eigen::Dynamic, Eigen::Dynamic> blocksWithData(const Dataset& dataset, const Box& box, int columns,
                                                                  int rows);

class Depths {
public:
    /// They are counted in `unit`, and resolve about three of it. With no data they are beyond the box's diagonal.
    Depths(const Dataset& dataset, const Box& box, double unit);

    /// Beyond the box it is as on the edge.
    [[nodiscard]] double at(Point place) const;
    [[nodiscard]] double greatest() const { return mDepths.maxCoeff(); }

private:
    Box mBox;
    Eigen::ArrayXXd mDepths;
};

} // namespace chs
