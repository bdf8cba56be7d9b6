#include "core/validate/sampling.h"

#include "core/api/errors.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace chs {
namespace {

std::pair<int, int> columnAndRow(const Grid& grid, std::size_t index) {
    const auto columns = static_cast<std::size_t>(grid.columns());
    return {static_cast<int>(index % columns), static_cast<int>(index / columns)};
}

} // namespace

Shape supportOf(const Variable& variable, std::size_t index) {
    if (!variable.grid) {
        return ShapeReader(variable)[index];
    }
    const auto [column, row] = columnAndRow(*variable.grid, index);
    return variable.grid->cell(column, row);
}

namespace validation {

Point centreOf(const Variable& variable, std::size_t index) {
    if (!variable.grid) {
        return ShapeReader(variable)[index].centroid();
    }
    const auto [column, row] = columnAndRow(*variable.grid, index);
    return variable.grid->at(column + 0.5, row + 0.5);
}

double measureOf(const Variable& variable, std::size_t index) {
    if (!variable.grid) {
        return ShapeReader(variable)[index].measure();
    }
    const auto [column, row] = columnAndRow(*variable.grid, index);
    return variable.grid->cellArea(column, row);
}

LongArray<std::size_t> usedSupports(const Variable& variable) {
    const std::span<const double> values = valuesOf(variable);
    ShapeReader shapes(variable);
    LongArray<std::size_t> used;
    for (std::size_t i = 0; i < values.size(); ++i) {
        if (std::isfinite(values[i]) && (variable.grid || shapes[i].measure() > 0)) {
            used.push_back(i);
        }
    }
    return used;
}

Response withoutSupports(const Response& source) {
    Response result;
    result.name = source.name;
    result.noise = source.noise;
    result.atCentroids = source.atCentroids;
    result.family = source.family;
    result.aggregation = source.aggregation;
    result.range = source.range;
    result.bias = source.bias;
    result.blur = source.blur;
    return result;
}

} // namespace validation
} // namespace chs
