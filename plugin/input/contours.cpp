#include "plugin/input/contours.h"

#include "plugin/framework/run.h"
#include "plugin/framework/strings.h"

#include <algorithm>
#include <cmath>

namespace chs::plugin {
namespace {

// Points lie as far apart along the lines as the lines lie from each other. Half that spacing gained 6% of the RMSE on
// two real terrains and lost up to 25% on made ones. A
// few lines get this many points nonetheless, which keeps their bends.
constexpr double fewestPoints = 1000;
// A small ring is a summit or a pit, and needs these to enclose anything.
constexpr double fewestInRing = 3;

void addPoints(const std::vector<Point>& line, double spacing, std::vector<Shape>& points) {
    const double length = Shape::line(line).measure();
    const bool ring = line.front().x == line.back().x && line.front().y == line.back().y;
    const double step = length / std::max(std::round(length / spacing), ring ? fewestInRing : 1);
    if (!(step > 0)) {
        points.push_back(Shape::point(line.front()));
        return;
    }
    // None lies on an end, which the next piece of the same contour may share.
    double ahead = step / 2;
    for (std::size_t k = 1; k < line.size(); ++k) {
        const Point a = line[k - 1];
        const Point b = line[k];
        const double piece = std::hypot(b.x - a.x, b.y - a.y);
        while (ahead < piece) {
            points.push_back(Shape::point({std::lerp(a.x, b.x, ahead / piece), std::lerp(a.y, b.y, ahead / piece)}));
            ahead += step;
        }
        ahead -= piece;
    }
}

std::shared_ptr<const Variable> linesOf(const Variable& layer) {
    const auto lines = std::make_shared<Variable>();
    for (std::size_t i = 0; i < layer.shapes.size(); ++i) {
        if (layer.shapes[i].kind == Shape::Kind::Lines && std::isfinite(layer.values[i] + layer.shapes[i].measure())) {
            lines->shapes.push_back(layer.shapes[i]);
            lines->values.push_back(layer.values[i]);
        }
    }
    return lines;
}

} // namespace

void sampleContours(Run& run, Reading& reading) {
    Variable& variable = reading.variable;
    double length = 0;
    ShapeReader all(variable);
    for (std::size_t i = 0; i < all.size(); ++i) {
        length += all[i].kind == Shape::Kind::Lines ? all[i].measure() : 0;
    }
    if (!(length > 0) || !reading.record.stamps.each.empty()) {
        return;
    }
    holdInMemory(variable);
    reading.contours = linesOf(variable);
    const Box box = boundsOf(variable);
    const double apart = box.width() * box.height() / length;
    const double spacing = apart > 0 ? std::min(apart, length / fewestPoints) : length / fewestPoints;
    std::vector<Shape> points;
    std::vector<std::size_t> origins;
    for (std::size_t i = 0; i < variable.shapes.size(); ++i) {
        run.checkCancelled();
        const Shape& shape = variable.shapes[i];
        if (shape.kind != Shape::Kind::Lines) {
            points.push_back(shape);
        }
        for (const std::vector<Point>& part : shape.parts) {
            if (shape.kind == Shape::Kind::Lines && !part.empty()) {
                // Lines that lie almost on one straight line would get points without end.
                addPoints(part, std::max(spacing, std::max(box.width(), box.height()) / 1e4), points);
            }
        }
        origins.resize(points.size(), i);
    }
    const auto repeat = [&origins](auto& column) {
        const auto own = std::exchange(column, {});
        for (std::size_t k = 0; !own.empty() && k < origins.size(); ++k) {
            column.push_back(own[origins[k]]);
        }
    };
    repeat(variable.values);
    repeat(variable.ids);
    repeat(reading.limits);
    repeat(reading.censoring);
    repeat(reading.record.featureIds);
    std::ranges::for_each(reading.companions, [&](auto& companion) { repeat(companion.second); });
    variable.shapes = std::move(points);
    reading.record.support = qtr("%1 point(s) along %2", origins.size(), reading.record.support);
}

} // namespace chs::plugin
