// The parameters that set the cells of the output rasters.
#pragma once

#include "plugin/input/frame.h"

namespace chs::plugin {

class Algorithm;
class Run;

/// A map that is more than this many times as wide as its data shows little but their overall level.
inline constexpr double widestMap = 10;

/// What stands in for the parameters that are left unset.
struct GridDefaults {
    QgsCoordinateReferenceSystem crs;
    std::vector<Outline> area;
    /// Cells to line up with, if they are in the output's CRS and not rotated.
    std::optional<GridSpec> lattice;
    /// Otherwise: about this many frame units to a side.
    double cellSize = 0;
};

class OutputGrid {
public:
    /// TEMPLATE, EXTENT, CELL_SIZE and TARGET_CRS. `unset` says what happens without a cell size.
    static void addParameters(Algorithm& algorithm, const QString& unset);
    /// From Algorithm::snapshot().
    void snapshot(Run& run);

    /// True if no parameter was set.
    [[nodiscard]] bool unset() const { return !mTemplate && !mExtent && mCellSize == 0 && !mCrs.isValid(); }
    /// Of the template or the extent, if there is one. `usual` is the CRS without TARGET_CRS.
    [[nodiscard]] std::optional<Outline> outline(const QgsCoordinateReferenceSystem& usual) const;
    /// True if the default extent, which is `area` in the frame, has to grow to cover a study area. It does not grow
    /// tenfold, and warns instead.
    [[nodiscard]] bool growsTo(Run& run, const Outline& studyArea, const Frame& frame, Box& area) const;
    /// Refuses more cells than can be written.
    [[nodiscard]] GridSpec resolve(const Run& run, const Frame& frame, const GridDefaults& defaults) const;

private:
    std::optional<GridSpec> mTemplate;
    std::optional<Box> mExtent;
    QgsCoordinateReferenceSystem mExtentCrs;
    QgsCoordinateReferenceSystem mCrs;
    double mCellSize = 0;
};

/// What to change so that a grid has at most `most` cells.
QString coarserAdvice(const GridSpec& grid, double most);

/// Such as "256 x 256 cells of 28.5 x 28.5 meters in EPSG:31985".
QString gridText(const GridSpec& grid);

} // namespace chs::plugin
