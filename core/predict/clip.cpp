#include "core/api/clip.h"

#include "core/geometry/surface.h"

#include <algorithm>

namespace chs {

struct Clip::Parts {
    std::vector<Surface> rasters; ///< 1 where there is a value
    std::vector<Shape> polygons;
};

Clip::Clip(const std::vector<const Variable*>& variables) {
    const auto parts = std::make_shared<Parts>();
    for (const Variable* variable : variables) {
        // A series has a value for each support at each time.
        const Index count = std::max<Index>(Supports::of(*variable).count(), 1);
        const std::span<const double> values = valuesOf(*variable);
        const Column known = Matrix::Map(values.data(), count, static_cast<Index>(values.size()) / count)
                                 .array()
                                 .isFinite()
                                 .rowwise()
                                 .any()
                                 .cast<double>();
        if (variable->grid) {
            parts->rasters.push_back(Surface::of(*variable->grid, known));
        }
        ShapeReader shapes(*variable);
        for (Index i = 0; i < countOf(shapes); ++i) {
            if (shapes[i].kind == Shape::Kind::Polygon && known[i] > 0) {
                parts->polygons.push_back(shapes[i]);
            }
        }
    }
    mParts = parts;
}

std::vector<bool> Clip::keeps(const Grid& cells, int threads, Observer& observer) const {
    // Less than this share of a cell is rounding along an edge that the two have in common.
    constexpr double least = 1e-6;
    Workers workers(threads, observer);
    const Box bounds = cells.bounds();
    const Vector ones = Vector::NullaryExpr(countOf(mParts->polygons), [&](Index i) {
        return mParts->polygons[i].bounds().intersects(bounds) ? 1 : missing;
    });
    const Surface burnt = rasterise(Supports(mParts->polygons), ones.data(), Burn::Share, cells, workers);
    std::vector<bool> kept(burnt.values.size());
    std::transform(burnt.values.begin(), burnt.values.end(), kept.begin(), [](float share) { return share > least; });
    for (const Surface& raster : mParts->rasters) {
        const Vector shares = raster.average(Supports(cells), 0, workers);
        for (Index i = 0; i < shares.size(); ++i) {
            kept[i] = kept[i] || shares[i] > least;
        }
    }
    return kept;
}

} // namespace chs
