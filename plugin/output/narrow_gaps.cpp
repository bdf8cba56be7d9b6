#include "plugin/output/narrow_gaps.h"

#include "core/api/errors.h"

#include <cmath>

namespace chs::plugin {
namespace {

// The cells of one row or column.
struct Line {
    std::size_t first;
    std::size_t stride;
    int count;

    [[nodiscard]] std::size_t operator[](int k) const { return first + stride * static_cast<std::size_t>(k); }
};

// Keeps the marks that end a run of `side`.
void shrink(std::vector<bool>& marks, Line line, int side) {
    for (int k = 0, run = 0; k < line.count; ++k) {
        run = marks[line[k]] ? run + 1 : 0;
        marks[line[k]] = run >= side;
    }
}

// Makes each mark the end of such a run again.
void grow(std::vector<bool>& marks, Line line, int side) {
    for (int k = line.count - 1, left = 0; k >= 0; --k) {
        left = marks[line[k]] ? side : std::max(left - 1, 0);
        marks[line[k]] = left > 0;
    }
}

} // namespace

Variable withoutWideGaps(const Variable& raster, int widest, const Observer& observer) {
    const Grid& grid = raster.grid.value();
    const std::span<const double> values = valuesOf(raster);
    std::vector<bool> wide(grid.cellCount(), true);
    for (std::size_t i = 0; i < values.size(); ++i) {
        if (!std::isnan(values[i])) {
            wide[i % wide.size()] = false;
        }
    }
    const auto columns = static_cast<std::size_t>(grid.columns());
    for (const auto change : {shrink, grow}) {
        for (int k = 0; k < grid.rows() + grid.columns(); ++k) {
            if (observer.cancelled()) {
                throw Cancelled();
            }
            change(wide,
                   k < grid.rows() ? Line{k * columns, 1, grid.columns()}
                                   : Line{static_cast<std::size_t>(k - grid.rows()), columns, grid.rows()},
                   widest + 1);
        }
    }
    Variable area{raster.name, grid, {}, {}, {}, {}};
    area.longValues.resize(wide.size());
    for (std::size_t i = 0; i < wide.size(); ++i) {
        area.longValues[i] = wide[i] ? std::nan("") : 1;
    }
    return area;
}

} // namespace chs::plugin
