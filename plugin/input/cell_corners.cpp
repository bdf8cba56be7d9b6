#include "plugin/input/cell_corners.h"

#include "plugin/input/globe.h"

#include <algorithm>
#include <cmath>

namespace chs::plugin {
namespace {

// Halfway between centres k - 1 and k of `count`, and as far again beyond the outer ones.
struct Edge {
    Edge(std::size_t k, std::size_t count)
        : first(std::clamp<std::size_t>(k, 1, count - 1) - 1), share(static_cast<double>(k - first) - 0.5) {}

    std::size_t first;
    double share;
};

double edgeOf(const std::vector<double>& centres, std::size_t k) {
    const Edge edge(k, centres.size());
    return std::lerp(centres[edge.first], centres[edge.first + 1], edge.share);
}

} // namespace

std::vector<Point> cornersOfAxes(const std::vector<double>& x, const std::vector<double>& y,
                                 const std::vector<double>& xEdges, const std::vector<double>& yEdges) {
    std::vector<Point> corners;
    for (std::size_t row = 0; row <= y.size(); ++row) {
        for (std::size_t column = 0; column <= x.size(); ++column) {
            corners.push_back(
                {xEdges.empty() ? edgeOf(x, column) : xEdges[column], yEdges.empty() ? edgeOf(y, row) : yEdges[row]});
        }
    }
    return corners;
}

std::vector<Point> cornersOfCentres(const std::vector<double>& x, const std::vector<double>& y, int columns,
                                    bool degrees) {
    const auto width = static_cast<std::size_t>(columns);
    const std::size_t height = x.size() / width;
    // Degrees are averaged as directions in space, which neither the antimeridian nor a pole disturbs.
    const auto place = [&](std::size_t i) -> std::array<double, 3> {
        if (!degrees) {
            return {x[i], y[i], 0};
        }
        const double ring = std::abs(y[i]) <= 90 && std::abs(x[i]) <= 720 ? std::cos(y[i] * degree) : std::nan("");
        return {ring * std::cos(x[i] * degree), ring * std::sin(x[i] * degree), std::sin(y[i] * degree)};
    };
    std::vector<Point> corners;
    for (std::size_t row = 0; row <= height; ++row) {
        const Edge down(row, height);
        for (std::size_t column = 0; column <= width; ++column) {
            const Edge across(column, width);
            const std::size_t i = down.first * width + across.first;
            const std::array around{place(i), place(i + 1), place(i + width), place(i + width + 1)};
            const auto mean = [&](std::size_t k) {
                return std::lerp(std::lerp(around[0][k], around[1][k], across.share),
                                 std::lerp(around[2][k], around[3][k], across.share), down.share);
            };
            corners.push_back(degrees ? Point{std::atan2(mean(1), mean(0)) / degree,
                                              std::atan2(mean(2), std::hypot(mean(0), mean(1))) / degree}
                                      : Point{mean(0), mean(1)});
        }
    }
    return corners;
}

} // namespace chs::plugin
