#include "core/predict/charted.h"

#include "core/geometry/clip.h"

namespace chs {
namespace {

// Within each band, equal areas of the chart are equal areas of the ground to within 2%, or are next to nothing.
void cutIntoBands(const Chart& chart, Shape shape, std::vector<Shape>& bands) {
    const Box box = shape.bounds();
    const Point middle{(box.xMin + box.xMax) / 2, (box.yMin + box.yMax) / 2};
    // The world's chart is densest at the equator.
    const auto [low, high] = std::minmax(
        {chart.density({middle.x, box.yMin}), chart.density({middle.x, box.yMax}),
         chart.density({middle.x, chart.plane ? middle.y : std::clamp(0.0, box.yMin, std::max(box.yMin, box.yMax))})});
    const double across = std::abs(chart.density({box.xMin, middle.y}) - chart.density({box.xMax, middle.y}));
    if (shape.kind != Shape::Kind::Polygon || box.empty() ||
        !(std::max(high - low, across) >= 0.02 * std::max(high, 0.2))) {
        bands.push_back(std::move(shape));
        return;
    }
    auto [below, above] = across > high - low ? split(shape, &Point::x, middle.x) : split(shape, &Point::y, middle.y);
    cutIntoBands(chart, std::move(below), bands);
    cutIntoBands(chart, std::move(above), bands);
}

} // namespace

bool ChartedSource::prepareFor(const Grid& grid, const Window& window) {
    mGrid = mChart.fromFrame(grid);
    return mSource->prepareFor(mGrid, window);
}

// The mean of a tall polygon is that of its bands, weighted by their true areas. Its SD is taken on the chart.
FieldAverages ChartedSource::predict(const Supports& targets, bool small, bool withDraws) {
    if (targets.grid() != nullptr) {
        return mSource->predict(Supports(mGrid, targets.window()), small, withDraws);
    }
    const Index count = targets.count();
    std::vector<Shape> shapes(count);
    std::vector<std::pair<Index, double>> bandsOf;
    Shape scratch;
    for (Index i = 0; i < count; ++i) {
        const Shape& shape = targets.shape(i, scratch);
        shapes[i] = mChart.fromFrame(shape);
        std::vector<Shape> bands;
        cutIntoBands(mChart, shape, bands);
        for (std::size_t b = 0; b < bands.size() && bands.size() > 1; ++b) {
            shapes.push_back(mChart.fromFrame(bands[b]));
            bandsOf.emplace_back(i, bands[b].measure());
        }
    }
    FieldAverages result = mSource->predict(Supports(shapes), small, withDraws);
    Vector sums = Vector::Zero(count);
    Vector areas = sums;
    for (Index k = count; const auto& [target, area] : bandsOf) {
        sums[target] += result.coverage[k] > 0 ? area * result.coverage[k] * result.natural[k] : 0;
        areas[target] += area * result.coverage[k++];
    }
    for (Index i = 0; i < count; ++i) {
        if (areas[i] > 0) {
            result.natural[i] = sums[i] / areas[i];
            result.coverage[i] = std::min(areas[i] / targets.measure(i), 1.0);
        }
    }
    for (Vector* values :
         {&result.coverage, &result.natural, &result.variance, &result.within, &result.noise, &result.overdispersion}) {
        values->conservativeResize(std::min(values->size(), count));
    }
    std::erase_if(result.beyond, [count](Index i) { return i >= count; });
    return result;
}

} // namespace chs
