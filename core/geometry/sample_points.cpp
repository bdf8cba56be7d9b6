#include "core/geometry/sample_points.h"

#include "core/geometry/box_index.h"

#include <cmath>

namespace chs {
namespace {

std::vector<Point> alongLines(const Shape& lines, int count) {
    std::vector<Point> points;
    const double step = lines.measure() / count;
    double next = step / 2;
    for (const auto& part : lines.parts) {
        for (std::size_t i = 1; i < part.size() && step > 0; ++i) {
            const Point a = part[i - 1];
            const Point b = part[i];
            const double length = std::hypot(b.x - a.x, b.y - a.y);
            while (next < length) {
                points.push_back({a.x + (b.x - a.x) * next / length, a.y + (b.y - a.y) * next / length});
                next += step;
            }
            next -= length;
        }
    }
    return points;
}

} // namespace

std::vector<Point> samplePoints(const Shape& shape, int across) {
    std::vector<Point> points;
    if (shape.kind == Shape::Kind::Lines) {
        points = alongLines(shape, 2 * across);
    } else if (shape.kind == Shape::Kind::Points) {
        for (const auto& part : shape.parts) {
            points.insert(points.end(), part.begin(), part.end());
        }
    } else {
        const Box box = shape.bounds();
        for (int j = 0; j < across; ++j) {
            const double y = box.yMin + box.height() * (j + 0.5) / across;
            const std::vector<double> edges = crossings(shape, y);
            for (int i = 0; i < across; ++i) {
                const double x = box.xMin + box.width() * (i + 0.5) / across;
                if (isInside(edges, x)) {
                    points.push_back({x, y});
                }
            }
        }
    }
    if (points.empty()) {
        points.push_back(shape.centroid());
    }
    return points;
}

} // namespace chs
