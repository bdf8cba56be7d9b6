// The cells of a raster in the frame.
#include "plugin/framework/strings.h"
#include "plugin/input/frame.h"
#include "plugin/input/world_edge.h"

#include <algorithm>
#include <cmath>

namespace chs::plugin {
namespace {

constexpr int nodes = 17;

using Mapping = std::function<Point(double, double)>;

// A coarse mesh without a jump at the edge of the world, and with its centre inside it; empty if there is none.
std::vector<Point> guideFor(const GridSpec& cells, const Mapping& image, const Box& world) {
    std::vector<Point> guide;
    for (int j = 0; j < nodes; ++j) {
        for (int i = 0; i < nodes; ++i) {
            const Point own = image(1.0 * cells.columns * i / (nodes - 1), 1.0 * cells.rows * j / (nodes - 1));
            const Point above = j > 0 ? guide[guide.size() - nodes] : (i > 0 ? guide.back() : own);
            const Point before = i > 0 ? guide.back() : above;
            const Point next = nearestImage(own, before, world);
            const double jump = std::max(std::abs(next.x - before.x), std::abs(next.x - above.x));
            if (!isFinite(next) || (!world.empty() && jump > world.width() / 4)) {
                return {};
            }
            guide.push_back(next);
        }
    }
    const Point centre = guide[guide.size() / 2];
    const double shift = nearestImage(centre, {}, world).x - centre.x;
    for (Point& node : guide) {
        node.x += shift;
    }
    return guide;
}

// Meridians are straight and evenly spaced, so a node on the edge of every row makes each area exact.
Grid rowByRow(const GridSpec& cells, const Mapping& image, const std::vector<Point>& guide) {
    std::vector<Point> mesh;
    for (int row = 0; row <= cells.rows; ++row) {
        const double y = image(0, row).y;
        std::transform(guide.begin(), guide.begin() + nodes, std::back_inserter(mesh), [y](Point top) {
            return Point{top.x, y};
        });
    }
    return {cells.columns, cells.rows, nodes, cells.rows + 1, std::move(mesh)};
}

} // namespace

std::optional<Grid> Projector::smoothGrid(const GridSpec& cells) const {
    std::array<double, 6> t = cells.transform;
    if (mSteps.empty()) {
        std::transform(t.begin(), t.end(), t.begin(), [&](double number) { return number * mScale; });
        return Grid::affine(cells.columns, cells.rows, t);
    }
    // A row that is centred on a pole ends there. One wholly beyond it is off the Earth.
    const double pole = mTurn > 0 ? mTurn / 4 : std::numeric_limits<double>::infinity();
    if (const Box box = cells.native().bounds(); std::max(box.yMax, -box.yMin) - 0.99 * std::abs(t[5]) > pole) {
        return std::nullopt;
    }
    // PROJ takes no longitude beyond 572 degrees, which a window that wraps round may reach.
    if (const double middle = t[0] + cells.columns * t[1] / 2; std::abs(middle) < 3 * mTurn) {
        t[0] -= mTurn * std::round(middle / mTurn);
    }
    const auto position = [&](double column, double row) {
        return Point{t[0] + column * t[1] + row * t[2], std::clamp(t[3] + column * t[4] + row * t[5], -pole, pole)};
    };
    const Mapping image = [&](double column, double row) { return onEarth(position(column, row)); };
    const std::vector<Point> guide = guideFor(cells, image, mWorld);
    if (guide.empty()) {
        return std::nullopt;
    }
    if (mAligned && mDirect && t[2] == 0 && t[4] == 0 && cells.rows < 50000 && cells.rows * std::abs(t[5]) > pole / 4) {
        return rowByRow(cells, image, guide);
    }
    try {
        return Grid::mapped(cells.columns, cells.rows, [&](double column, double row) {
            const auto i = std::lround(column / cells.columns * (nodes - 1));
            const auto j = std::lround(row / cells.rows * (nodes - 1));
            return toFrame(position(column, row), guide.at(static_cast<std::size_t>(j * nodes + i)));
        });
    } catch (const InputError&) {
        return std::nullopt;
    }
}

Grid Projector::grid(const GridSpec& cells) const {
    std::optional<Grid> smooth = smoothGrid(cells);
    if (!smooth) {
        refuse(qtr("Its cells near %1, %2 in %3 cannot be transformed to the CRS of the first response. Check that "
                   "both layers have the right CRS.",
                   cells.transform[0], cells.transform[3], crsName(cells.crs)));
    }
    return std::move(*smooth);
}

double Projector::curl(const GridSpec& cells) const {
    return mTurn > 0 && mWorld.empty() ? cells.native().bounds().width() / mTurn : 0;
}

std::optional<Window> Projector::window(const GridSpec& cells, const Box& box) const {
    const Grid native = cells.native();
    const double middle = native.at(cells.columns / 2.0, cells.rows / 2.0).x;
    const double shift = mTurn > 0 ? mTurn * std::round((middle - mCentralLongitude) / mTurn) : 0;
    Box span;
    for (const Point& point : fromFrame(box)) {
        span.include(native.locate({point.x + shift, point.y}));
    }
    if (span.empty()) {
        return std::nullopt;
    }
    const auto whole = [](double value) { return static_cast<int>(std::clamp(value, -1e9, 1e9)); };
    constexpr double slack = 1e-3;
    const int column = whole(std::floor(span.xMin + slack));
    const int row = whole(std::floor(span.yMin + slack));
    return Window{column, row, std::max(1, whole(std::ceil(span.xMax - slack)) - column),
                  std::max(1, whole(std::ceil(span.yMax - slack)) - row)};
}

} // namespace chs::plugin
