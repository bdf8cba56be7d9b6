#include "plugin/input/feature_shapes.h"

#include "plugin/framework/run.h"
#include "plugin/framework/strings.h"

#include <algorithm>

namespace chs::plugin {

std::optional<LongArray<std::size_t>> FeatureShapes::project(Run& run, const Frame& frame,
                                                             const std::optional<Box>& needed, Reading& reading) const {
    const Projector projector(crs, frame, run.context().transformContext());
    const Box near = needed ? needed->grown(std::max(needed->width(), needed->height()) / 2) : Box{};
    LongArray<std::size_t> kept;
    const auto packed = packs ? std::make_shared<LongShapes>() : nullptr;
    reading.variable.longShapes = packed;
    std::map<QString, std::size_t> skipped;
    if (rowsWithoutValue) {
        skipped[qtr("no value")] = *rowsWithoutValue;
    }
    std::size_t far = 0;
    for (std::size_t i = 0; i < counts.size(); ++i) {
        run.checkCancelled();
        run.progress(static_cast<double>(i) / static_cast<double>(counts.size()));
        const std::optional<QgsGeometry> geometry = geometries->at(i);
        const std::size_t rows = rowsWithoutValue ? static_cast<std::size_t>(counts[i]) : 1;
        if (!geometry || counts[i] == 0) {
            skipped[geometry ? qtr("no value") : qtr("invalid geometry")] += rows;
            continue;
        }
        std::optional<Shape> shape = projector.shape(*geometry);
        if (!shape && !needed) {
            const QgsPoint vertex = geometry->vertexAt(0);
            refuse(qtr("Feature %1, near %2, %3, cannot be transformed from %4. Correct its position, or assign "
                       "the right CRS to the layer.",
                       geometries->id(i), vertex.x(), vertex.y(), crsName(crs)));
        }
        if (shape && shape->parts.empty()) {
            skipped[qtr("no geometry")] += rows;
        } else if (!shape || (needed && !near.intersects(shape->bounds()))) {
            far += rows;
        } else if (packed) {
            packed->add(*shape, geometries->id(i));
            kept.push_back(i);
        } else {
            reading.variable.shapes.push_back(std::move(*shape));
            reading.record.featureIds.push_back(geometries->id(i));
            kept.push_back(i);
        }
    }
    reading.record.skipped.assign(skipped.begin(), skipped.end());
    reading.record.skipped.emplace_back(qtr("far from the area"), far);
    return far > 0 && kept.empty() ? std::nullopt : std::optional(std::move(kept));
}

QString supportText(const Variable& features) {
    ShapeReader shapes(features);
    std::map<Shape::Kind, std::size_t> counts;
    for (std::size_t i = 0; i < shapes.size(); ++i) {
        ++counts[shapes[i].kind];
    }
    QStringList parts;
    if (const auto polygons = counts[Shape::Kind::Polygon]; polygons > 0) {
        parts.append(qtr("%1 polygon(s)", polygons));
    }
    if (const auto lines = counts[Shape::Kind::Lines]; lines > 0) {
        parts.append(qtr("%1 line(s)", lines));
    }
    if (const auto points = counts[Shape::Kind::Points]; points > 0) {
        parts.append(qtr("%1 point(s)", points));
    }
    return listed(parts);
}

} // namespace chs::plugin
