#include "core/geometry/clip.h"

#include <array>
#include <cmath>

namespace chs {

std::pair<Shape, Shape> split(const Shape& shape, double Point::*coordinate, double value) {
    std::array<Shape, 2> sides{Shape{shape.kind, {}}, Shape{shape.kind, {}}};
    const auto sideOf = [&](Point point) -> std::size_t { return point.*coordinate < value ? 0 : 1; };
    for (const std::vector<Point>& part : shape.parts) {
        std::array<std::vector<Point>, 2> open;
        const auto close = [&](std::size_t side) {
            if (!open[side].empty()) {
                sides[side].parts.push_back(std::exchange(open[side], {}));
            }
        };
        for (std::size_t v = 0; v < part.size(); ++v) {
            const Point a = part[v];
            const Point b = part[(v + 1) % part.size()];
            open[sideOf(a)].push_back(a);
            const bool joined =
                shape.kind == Shape::Kind::Polygon || (shape.kind == Shape::Kind::Lines && v + 1 < part.size());
            if (joined && sideOf(a) != sideOf(b)) {
                const double t = (value - a.*coordinate) / (b.*coordinate - a.*coordinate);
                Point crossing{std::lerp(a.x, b.x, t), std::lerp(a.y, b.y, t)};
                crossing.*coordinate = value;
                open[0].push_back(crossing);
                open[1].push_back(crossing);
                if (shape.kind == Shape::Kind::Lines) {
                    close(sideOf(a));
                }
            }
        }
        close(0);
        close(1);
    }
    return {std::move(sides[0]), std::move(sides[1])};
}

} // namespace chs
