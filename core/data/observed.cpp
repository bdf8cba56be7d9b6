#include "core/data/observed.h"

#include "core/api/errors.h"

#include <algorithm>
#include <array>
#include <utility>

namespace chs {
namespace {

// Changes their order.
double quantileOf(std::span<double> values, double probability) {
    const auto at = values.begin() + static_cast<Index>(probability * (countOf(values) - 1));
    std::nth_element(values.begin(), at, values.end());
    return *at;
}

// The side of a square that holds one point on average. Where points cluster it is nearer that within the clusters.
double spacingOf(LongArray<Point> points, const Box& bounds) {
    constexpr int neighbours = 4;
    const double even = std::max(std::sqrt(bounds.width() * bounds.height() / countOf(points)),
                                 std::max(bounds.width(), bounds.height()) / countOf(points));
    std::vector<double> reaches;
    // The sample must not depend on the order of the rows. It is as large as about a million distances allow.
    std::ranges::sort(points, {}, [](Point at) { return std::pair(at.x, at.y); });
    const std::size_t sampled = std::max<std::size_t>(60, 1000000 / points.size());
    for (std::size_t i = 0; i < points.size(); i += (points.size() + sampled - 1) / sampled) {
        std::array<double, neighbours> least{};
        least.fill(infinity);
        for (const Point& other : points) {
            if (const double square = squared(other.x - points[i].x) + squared(other.y - points[i].y);
                square > 0 && square < least.back()) {
                least.back() = square;
                std::ranges::sort(least);
            }
        }
        if (least.back() < infinity) {
            reaches.push_back(std::sqrt(least.back()));
        }
    }
    return reaches.empty() ? even : std::clamp(quantileOf(reaches, 0.5), even / 3, even);
}

void surveyCells(const Grid& grid, const Numbers& values, Footprint& footprint) {
    const auto usable = values.reshaped(grid.columns(), grid.rows()).array().isFinite();
    for (int row = 0; row < grid.rows(); ++row) {
        int first = 0;
        int end = grid.columns();
        for (; first < end && !usable(first, row); ++first) {
        }
        for (; first < end && !usable(end - 1, row); --end) {
        }
        // The rows of a raster in another CRS are curved.
        for (int step = 0; step <= 8 && first < end; ++step) {
            footprint.bounds.include(grid.at(first + (end - first) * step / 8.0, row));
            footprint.bounds.include(grid.at(first + (end - first) * step / 8.0, row + 1));
        }
    }
    footprint.areal = true;
    footprint.resolution = std::sqrt(grid.cellSize().x * grid.cellSize().y);
}

} // namespace

Footprint::Footprint(const Supports& supports, const Numbers& values) : count(values.array().isFinite().count()) {
    if (supports.grid() != nullptr) {
        surveyCells(*supports.grid(), values, *this);
        return;
    }
    LongArray<double> sides;
    LongArray<Point> centres;
    Shape scratch;
    for (Index i = 0; i < supports.count(); ++i) {
        if (!std::isnan(values[i])) {
            const Shape& shape = supports.shape(i, scratch);
            bounds.include(shape.bounds());
            centres.push_back(shape.centroid());
            if (shape.kind == Shape::Kind::Polygon && shape.measure() > 0) {
                sides.push_back(std::sqrt(shape.measure()));
            }
        }
    }
    areal = 2 * countOf(sides) > count;
    if (count > 0) {
        // Small plots that lie far apart resolve no more than points do.
        const double spacing = spacingOf(std::move(centres), bounds);
        resolution = areal ? std::max(quantileOf(sides, 0.25), spacing / 3) : spacing;
    }
}

Observed::Observed(const Variable& variable, Column values)
    : layer{variable.name, variable.grid, variable.shapes, {}, variable.noise, {}, variable.atCentroids},
      y(std::move(values)) {
    layer.longShapes = variable.longShapes;
    if (variable.noise != Noise::Known) {
        return;
    }
    if (knownSdsOf(variable).size() != valuesOf(variable).size()) {
        throw InputError(
            tr("%1 is said to have known errors, but not one SD for each value. Give one for each.", variable.name));
    }
    known = Vector::Map(knownSdsOf(variable).data(), y.size());
    if ((known.array() < 0 && y.array().isFinite()).any()) {
        throw InputError(tr("%1 has a negative SD. Check the field or band that holds the SDs.", variable.name));
    }
    y = known.array().isFinite().select(y, missing);
    known = y.array().isFinite().select(known.cwiseAbs2(), 0);
}

Index Observed::censor(const std::function<bool(Index)>& chosen, Censoring side) {
    Index count = 0;
    for (Index i = 0; i < y.size(); ++i) {
        if (!chosen(i)) {
            continue;
        }
        ++count;
        if (family == Family::Counts || family == Family::Trials) {
            suppressed = true;
            y[i] = -std::ceil(y[i]);
        } else {
            if (!std::exchange(censored, true)) {
                sizes = Vector::Ones(y.size());
            }
            sizes[i] = side == Censoring::Below ? 0 : 2;
        }
    }
    return count;
}

Column Observed::measures() const {
    const Supports own = Supports::of(layer);
    return Vector::NullaryExpr(own.count(), [&](Index i) { return std::isnan(y[i]) ? 1 : own.measure(i); });
}

bool Observed::isEvenRaster() const {
    const Grid* grid = supports().grid();
    return grid != nullptr && grid->rectilinear() && grid->meshColumns() == 2 && grid->meshRows() == 2 && !censored &&
           layer.noise != Noise::Robust && known.size() == 0 && shape.size() == 0;
}

bool Observed::holdsOnly(Shape::Kind kind) const {
    ShapeReader shapes(layer);
    for (std::size_t i = 0; i < shapes.size(); ++i) {
        if (shapes[i].kind != kind) {
            return false;
        }
    }
    return !layer.grid;
}

void Observed::survey() {
    const Supports own = Supports::of(layer);
    footprint = Footprint(own, y);
    const auto used = y.array().isFinite();
    if (layer.noise == Noise::InverseArea && footprint.count > 0) {
        const Column all = measures();
        noiseMeasure = used.select(all, 0).sum() / static_cast<double>(footprint.count);
        shape = all.unaryExpr(
            [mean = noiseMeasure](double measure) { return mean > 0 ? mean / std::max(measure, 1e-6 * mean) : 1; });
    }
    punctual = layer.atCentroids || holdsOnly(Shape::Kind::Points);
    centroids.clear();
    if (layer.atCentroids) {
        footprint.areal = false;
        for (Index i = 0; i < own.count(); ++i) {
            centroids.push_back(used[i] ? Shape::point(own.centre(i)) : Shape());
        }
    }
}

} // namespace chs
