#include "core/series/stack/inpaint.h"

#include "core/api/errors.h"
#include "core/geometry/nearest.h"
#include "core/math/types.h"

#include <algorithm>

namespace chs::series {
namespace {

// Each level starts from the filling of one with cells twice as wide, so a few sweeps are enough.
void inpaintCells(Index columns, Index rows, std::vector<float>& values, const Observer& observer) {
    constexpr int sweeps = 12;
    std::vector<Index> gaps;
    const Index half = (columns + 1) / 2;
    std::vector<float> coarse(half * ((rows + 1) / 2));
    std::vector<float> counts(coarse.size());
    const auto above = [&](Index i) { return i / columns / 2 * half + i % columns / 2; };
    for (Index i = 0; i < columns * rows; ++i) {
        if (std::isnan(values[i])) {
            gaps.push_back(i);
        } else {
            coarse[above(i)] += values[i];
            ++counts[above(i)];
        }
    }
    if (gaps.empty() || gaps.size() == values.size()) {
        return;
    }
    std::ranges::transform(coarse, counts, coarse.begin(), std::divides());
    inpaintCells(half, (rows + 1) / 2, coarse, observer);
    for (const Index i : gaps) {
        values[i] = coarse[above(i)];
    }
    for (int sweep = 0; sweep < sweeps; ++sweep) {
        if (observer.cancelled()) {
            throw Cancelled();
        }
        for (const Index i : gaps) {
            const Index column = i % columns;
            values[i] =
                (values[column > 0 ? i - 1 : i] + values[column + 1 < columns ? i + 1 : i] +
                 values[i >= columns ? i - columns : i] + values[i + columns < columns * rows ? i + columns : i]) /
                4;
        }
        std::ranges::reverse(gaps);
    }
}

void inpaintShapes(const std::vector<Shape>& shapes, std::vector<float>& values, const Observer& observer) {
    LongArray<NearestPoints::Entry> known;
    std::vector<Point> centres;
    for (std::size_t i = 0; i < shapes.size(); ++i) {
        centres.push_back(shapes[i].centroid());
        if (!std::isnan(values[i])) {
            known.push_back({centres[i], i});
        }
    }
    if (known.empty() || known.size() == shapes.size()) {
        return;
    }
    const NearestPoints tree(std::move(known), observer);
    for (std::size_t i = 0; i < shapes.size(); ++i) {
        if (!std::isnan(values[i])) {
            continue;
        }
        double sum = 0;
        double weight = 0;
        for (const std::size_t k : tree.find(centres[i], 8)) {
            const double own = 1 / (squared(centres[k].x - centres[i].x) + squared(centres[k].y - centres[i].y) + 1e-6);
            sum += own * values[k];
            weight += own;
        }
        values[i] = static_cast<float>(sum / weight);
    }
}

} // namespace

void inpaint(const Variable& supports, std::vector<float>& values, const Observer& observer) {
    if (supports.grid) {
        inpaintCells(supports.grid->columns(), supports.grid->rows(), values, observer);
    } else {
        inpaintShapes(supports.shapes, values, observer);
    }
}

} // namespace chs::series
