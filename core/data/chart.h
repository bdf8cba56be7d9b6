// A cylindrical equal-area frame squashes high latitudes: a cell of one degree at 85 degrees is a tenth as tall as it
// is wide, where on the ground it is ten times as tall. Data that reach so far are modelled on a chart instead, whose
// y is in proportion to latitude. A large raster whose cells the frame bends is modelled on a chart
// too: the plane of its own cells. Areas and totals are still measured in the frame.
#pragma once

#include "core/data/dataset.h"
#include "core/geometry/cell_plane.h"

namespace chs {

class Chart {
public:
    Chart() = default;
    /// As Problem::world.
    explicit Chart(const Box& of) : world(of) {}
    explicit Chart(CellPlane of) : plane(std::move(of)) {}

    [[nodiscard]] Point fromFrame(Point position) const;
    [[nodiscard]] Box fromFrame(const Box& box) const;
    [[nodiscard]] Shape fromFrame(const Shape& shape) const;
    [[nodiscard]] Grid fromFrame(const Grid& grid) const;
    [[nodiscard]] Dataset fromFrame(const Dataset& dataset) const;
    [[nodiscard]] Box toFrame(const Box& box) const;

    /// The frame's area for one unit of the chart's, relative to that at the equator or the raster's centre.
    [[nodiscard]] double density(Point position) const;

    /// It has one of the two.
    Box world;
    std::optional<CellPlane> plane;
};

} // namespace chs
