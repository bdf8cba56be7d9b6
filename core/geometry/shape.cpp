#include "core/api/geometry.h"

#include <algorithm>
#include <cmath>

namespace chs {
namespace {

// Weighted sums of positions, taken from an origin inside the shape to avoid cancellation.
struct Moments {
    double weight = 0;
    Point sum;

    void add(double share, double x, double y) {
        weight += share;
        sum.x += share * x;
        sum.y += share * y;
    }
};

void addPart(Moments& moments, Shape::Kind kind, const std::vector<Point>& part, Point origin) {
    for (std::size_t i = 0; i < part.size(); ++i) {
        const Point& next = part[(i + 1) % part.size()];
        const Point a{part[i].x - origin.x, part[i].y - origin.y};
        const Point b{next.x - origin.x, next.y - origin.y};
        if (kind == Shape::Kind::Points) {
            moments.add(1, a.x, a.y);
        } else if (kind == Shape::Kind::Polygon) {
            moments.add((a.x * b.y - b.x * a.y) / 2, (a.x + b.x) / 3, (a.y + b.y) / 3);
        } else if (i + 1 < part.size()) {
            moments.add(std::hypot(b.x - a.x, b.y - a.y), (a.x + b.x) / 2, (a.y + b.y) / 2);
        }
    }
}

Moments momentsOf(const Shape& shape, Shape::Kind kind, Point origin) {
    Moments moments;
    for (const auto& part : shape.parts) {
        addPart(moments, kind, part, origin);
    }
    return moments;
}

Point firstVertex(const Shape& shape) {
    return shape.parts.empty() || shape.parts.front().empty() ? Point{} : shape.parts.front().front();
}

} // namespace

bool Box::intersects(const Box& other) const {
    return xMin <= other.xMax && other.xMin <= xMax && yMin <= other.yMax && other.yMin <= yMax;
}

bool Box::contains(const Box& other) const {
    return xMin <= other.xMin && other.xMax <= xMax && yMin <= other.yMin && other.yMax <= yMax;
}

Box Box::grown(double margin) const {
    return {xMin - margin, yMin - margin, xMax + margin, yMax + margin};
}

void Box::include(Point point) {
    include(Box{point.x, point.y, point.x, point.y});
}

void Box::include(const Box& other) {
    xMin = std::min(xMin, other.xMin);
    yMin = std::min(yMin, other.yMin);
    xMax = std::max(xMax, other.xMax);
    yMax = std::max(yMax, other.yMax);
}

Shape Shape::point(Point position) {
    return {Kind::Points, {{position}}};
}

Shape Shape::line(std::vector<Point> vertices) {
    return {Kind::Lines, {std::move(vertices)}};
}

Shape Shape::polygon(std::vector<Point> shell) {
    Shape shape;
    shape.addRing(std::move(shell), false);
    return shape;
}

Shape Shape::rectangle(const Box& box) {
    return polygon({{box.xMin, box.yMin}, {box.xMax, box.yMin}, {box.xMax, box.yMax}, {box.xMin, box.yMax}});
}

void Shape::addRing(std::vector<Point> ring, bool isHole) {
    kind = Kind::Polygon;
    if (ring.empty()) {
        return;
    }
    Moments moments;
    addPart(moments, kind, ring, ring.front());
    if ((moments.weight < 0) != isHole) {
        std::reverse(ring.begin(), ring.end());
    }
    parts.push_back(std::move(ring));
}

Box Shape::bounds() const {
    Box box;
    for (const auto& part : parts) {
        for (const Point& point : part) {
            box.include(point);
        }
    }
    return box;
}

double Shape::measure() const {
    return momentsOf(*this, kind, firstVertex(*this)).weight;
}

Point Shape::centroid() const {
    const Point origin = firstVertex(*this);
    Moments moments = momentsOf(*this, kind, origin);
    if (!(moments.weight > 0)) {
        moments = momentsOf(*this, Kind::Points, origin);
    }
    return {origin.x + moments.sum.x / moments.weight, origin.y + moments.sum.y / moments.weight};
}

} // namespace chs
