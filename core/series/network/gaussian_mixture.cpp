#include "core/series/network/gaussian_mixture.h"

#include "core/geometry/surface.h"
#include "core/rules/series.h"

#include <algorithm>
#include <numbers>

namespace chs::series {

std::vector<Blob> blobsOf(const Supports& targets, Index i, double side, int least) {
    constexpr double most = 16;
    std::vector<Blob> blobs;
    if (const Grid* grid = targets.grid()) {
        const double own = std::sqrt(targets.measure(i));
        const auto parts = static_cast<int>(std::fmin(std::fmax(std::ceil(own / side), 1.0), most));
        const Window& window = targets.window();
        const Index column = window.column + i % window.columns;
        const Index row = window.row + i / window.columns;
        for (int y = 0; y < parts; ++y) {
            for (int x = 0; x < parts; ++x) {
                blobs.push_back({grid->at(column + (x + 0.5) / parts, row + (y + 0.5) / parts), own / parts,
                                 1.0 / (parts * parts)});
            }
        }
        return blobs;
    }
    Shape scratch;
    const Shape& shape = targets.shape(i, scratch);
    const Box box = shape.bounds();
    const double length = std::max(box.width(), box.height());
    if (shape.kind == Shape::Kind::Points) {
        for (const auto& part : shape.parts) {
            std::ranges::for_each(part, [&](Point point) { blobs.push_back({point, 0, 1 / shape.measure()}); });
        }
    } else if (length > 0 && length < infinity && shape.measure() > 0) {
        const double cell = length / std::clamp(std::ceil(length / side), 1.0 * least, most);
        const Box room = box.grown(cell / 100);
        const Grid grid = gridOver(room, cell, 4 * most * most);
        const double own = std::sqrt(grid.cellArea(0, 0));
        Point middle;
        forEachCell(grid, shape, [&](Index k, double share) {
            const Index row = k / grid.columns();
            if (share > 1e-9) {
                const Point centre = grid.at(k % grid.columns() + 0.5, row + 0.5);
                blobs.push_back({centre, own, share});
                middle = {middle.x + share * centre.x, middle.y + share * centre.y};
            }
        });
        // Cells on the outline are only partly filled, which would shift the whole.
        const Point centroid = shape.centroid();
        for (Blob& blob : blobs) {
            blob.centre = {blob.centre.x + centroid.x - middle.x, blob.centre.y + centroid.y - middle.y};
        }
    }
    return blobs;
}

GaussianMixture::GaussianMixture(double spacing, double diagonal, const Box& world) : mWorld(world) {
    constexpr double most = 40;
    const double finest = rules::finestComponent * spacing;
    const double steps = std::log(2 * diagonal / finest) / std::log(rules::componentRatio);
    mSquaredWidths.resize(static_cast<Index>(std::fmin(std::fmax(steps, 1.0), most)) + 2);
    for (Index k = 0; k < count(); ++k) {
        mSquaredWidths[k] = squared(finest * std::pow(rules::componentRatio, k));
    }
}

// The squared widths of a Matern covariance's Gaussian components have a gamma distribution, whose shape is the
// smoothness.
Vector GaussianMixture::shares(double range, double smoothness) const {
    const Eigen::ArrayXd x = mSquaredWidths.array() / (range * range);
    const Eigen::ArrayXd logs = smoothness * (x.log() - x);
    const Vector weights = (logs - logs.maxCoeff()).max(-100).exp();
    return weights / weights.sum();
}

GaussianMixture::Place GaussianMixture::placeOf(Point position) const {
    if (mWorld.empty()) {
        return {position.x, position.y, 0};
    }
    const double radius = std::sqrt(mWorld.width() * mWorld.height() / (4 * std::numbers::pi));
    const double longitude = 2 * std::numbers::pi * position.x / mWorld.width();
    const double sine = std::clamp(2 * position.y / mWorld.height(), -1.0, 1.0);
    const double ring = radius * std::sqrt(1 - sine * sine);
    return {ring * std::cos(longitude), ring * std::sin(longitude), radius * sine};
}

void GaussianMixture::between(const Place& first, const Place& second, double squaredSides, double* out) const {
    const double distance =
        squared(first[0] - second[0]) + squared(first[1] - second[1]) + squared(first[2] - second[2]);
    for (Index k = 0; k < count(); ++k) {
        // A square has the variance side^2 / 12 along each axis.
        const double width = mSquaredWidths[k] + squaredSides / 12;
        out[k] = distance > 60 * width ? 0 : mSquaredWidths[k] / width * std::exp(-distance / (2 * width));
    }
}

} // namespace chs::series
