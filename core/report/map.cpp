#include "core/report/map.h"

#include "core/geometry/box_index.h"
#include "core/geometry/sample_points.h"
#include "core/report/plot.h"
#include "core/validate/sampling.h"

#include <QByteArray>

#include <algorithm>
#include <cmath>
#include <cstdint>

namespace chs::report {
namespace {

constexpr int mostCellsAcross = 240;
// Palette entry 0 is the background.
constexpr int shades = 255;
constexpr double unknown = std::numeric_limits<double>::quiet_NaN();

// Viridis, and ColorBrewer's OrRd, YlGn, RdBu and Reds.
QByteArray palette(Colours colours) {
    constexpr std::array<std::array<std::uint32_t, 5>, 5> ramps{{{0x440154, 0x3b528b, 0x21918c, 0x5ec962, 0xfde725},
                                                                 {0xfef0d9, 0xfdcc8a, 0xfc8d59, 0xe34a33, 0xb30000},
                                                                 {0xffffcc, 0xc2e699, 0x78c679, 0x31a354, 0x006837},
                                                                 {0x0571b0, 0x92c5de, 0xf7f7f7, 0xf4a582, 0xca0020},
                                                                 {0xfff5f0, 0xfcbba1, 0xfb6a4a, 0xcb181d, 0x67000d}}};
    const auto& stops = ramps[static_cast<std::size_t>(colours)];
    QByteArray bytes(3, static_cast<char>(0xd0));
    for (int k = 0; k < shades; ++k) {
        const double position = 4.0 * k / shades;
        const auto stop = static_cast<std::size_t>(position);
        for (const unsigned shift : {16U, 8U, 0U}) {
            const double level = std::lerp(static_cast<double>((stops[stop] >> shift) & 0xffU),
                                           static_cast<double>((stops[stop + 1] >> shift) & 0xffU),
                                           position - static_cast<double>(stop));
            bytes.append(static_cast<char>(std::lround(level)));
        }
    }
    return bytes;
}

QByteArray bigEndian(std::uint32_t value) {
    QByteArray bytes;
    for (const unsigned shift : {24U, 16U, 8U, 0U}) {
        bytes.append(static_cast<char>(value >> shift));
    }
    return bytes;
}

QByteArray pngChunk(const char* type, const QByteArray& data) {
    const QByteArray body = type + data;
    std::uint32_t crc = ~0U;
    for (const char byte : body) {
        crc ^= static_cast<unsigned char>(byte);
        for (int bit = 0; bit < 8; ++bit) {
            crc = (crc >> 1U) ^ ((crc & 1U) * 0xedb88320U);
        }
    }
    return bigEndian(static_cast<std::uint32_t>(data.size())) + body + bigEndian(~crc);
}

// Qt's image classes are in QtGui, and GDAL's PNG driver may have been switched off in QGIS.
std::string image(const QByteArray& indices, int columns, Colours colours, const Box& place) {
    const auto rows = static_cast<int>(indices.size() / columns);
    QByteArray lines;
    for (int row = 0; row < rows; ++row) {
        lines.append('\0').append(indices.mid(row * columns, columns));
    }
    const QByteArray header = bigEndian(columns) + bigEndian(rows) + QByteArray::fromHex("0803000000");
    // qCompress puts four bytes of length ahead of the zlib stream.
    const QByteArray png = QByteArray::fromHex("89504e470d0a1a0a") + pngChunk("IHDR", header) +
                           pngChunk("PLTE", palette(colours)) + pngChunk("IDAT", qCompress(lines).mid(4)) +
                           pngChunk("IEND", {});
    return "<image preserveAspectRatio='none' x='" + pixels(place.xMin) + "' y='" + pixels(place.yMin) + "' width='" +
           pixels(place.width()) + "' height='" + pixels(place.height()) + "' xlink:href='data:image/png;base64," +
           png.toBase64().toStdString() + "'/>";
}

std::pair<double, double> legendRange(std::vector<double> values, Colours colours) {
    std::erase_if(values, [](double value) { return !std::isfinite(value); });
    if (colours == Colours::Probability || colours == Colours::Exceedance || values.empty()) {
        return {0, 1};
    }
    std::sort(values.begin(), values.end());
    const double low = values[values.size() / 200];
    const double high = values[values.size() - 1 - values.size() / 200];
    const double reach = std::max(-low, high);
    return colours == Colours::Diverging ? std::pair(-reach, reach) : std::pair(low, high);
}

class Painter {
public:
    explicit Painter(const Grid& grid) : mGrid(grid), mBox(grid.bounds()), mCells(grid.cellCount(), unknown) {}

    void paint(const Shape& shape, double value) {
        if (shape.kind == Shape::Kind::Polygon) {
            fill(shape, value);
            // It may be smaller than a pixel.
            if (shape.measure() < mGrid.cellArea(0, 0)) {
                dab(shape.centroid(), 0, value);
            }
            return;
        }
        for (const Point& point : samplePoints(shape, mostCellsAcross / 2)) {
            dab(point, shape.kind == Shape::Kind::Points ? 2 : 1, value);
        }
    }

    [[nodiscard]] const std::vector<double>& cells() const { return mCells; }

private:
    [[nodiscard]] double column(double x) const { return (x - mBox.xMin) / mBox.width() * mGrid.columns(); }
    [[nodiscard]] double row(double y) const { return (mBox.yMax - y) / mBox.height() * mGrid.rows(); }

    void run(int row, int from, int to, double value) {
        for (int i = std::max(from, 0); row >= 0 && row < mGrid.rows() && i < std::min(to, mGrid.columns()); ++i) {
            mCells[row * mGrid.columns() + i] = value;
        }
    }

    void dab(Point position, int radius, double value) {
        const auto i = static_cast<int>(column(position.x));
        for (int j = -radius; j <= radius; ++j) {
            const int reach = radius > 1 && std::abs(j) == radius ? radius - 1 : radius;
            run(static_cast<int>(row(position.y)) + j, i - reach, i + reach + 1, value);
        }
    }

    void fill(const Shape& polygon, double value) {
        const Box box = polygon.bounds();
        const auto nearest = [](double position) { return static_cast<int>(std::lround(position)); };
        for (int j = nearest(row(box.yMax)); j < nearest(row(box.yMin)); ++j) {
            const auto edges = crossings(polygon, mBox.yMax - (j + 0.5) * mBox.height() / mGrid.rows());
            for (std::size_t k = 1; k < edges.size(); k += 2) {
                run(j, nearest(column(edges[k - 1])), nearest(column(edges[k])), value);
            }
        }
    }

    const Grid& mGrid;
    Box mBox;
    std::vector<double> mCells;
};

} // namespace

Grid mapGrid(Box box, double leastCell) {
    if (box.empty()) {
        box = {0, 0, 1, 1};
    }
    const double longer = std::max(box.width(), box.height());
    if (box.width() == 0 || box.height() == 0) {
        box = box.grown(longer > 0 ? longer / 50 : 1);
    }
    const double cell = std::max(leastCell, std::max(box.width(), box.height()) / mostCellsAcross);
    const auto count = [cell](double length) { return std::max(1, static_cast<int>(std::lround(length / cell))); };
    return Grid::over(box, count(box.width()), count(box.height()));
}

Markup gridMap(const Grid& grid, const std::vector<double>& values, Colours colours) {
    const auto [low, high] = legendRange(values, colours);
    QByteArray indices;
    for (const double value : values) {
        const double share = high > low ? std::clamp((value - low) / (high - low), 0.0, 1.0) : 0.5;
        indices.append(static_cast<char>(std::isfinite(value) ? 1 + std::lround(share * (shades - 1)) : 0));
    }
    QByteArray ramp(shades, '\0');
    for (int k = 0; k < shades; ++k) {
        ramp[k] = static_cast<char>(k + 1);
    }
    const Box box = grid.bounds();
    const double scale = figureWidth / std::max(box.width(), box.height());
    const double height = std::max(scale * box.height(), 16.0);
    const double base = height + 30;
    return svg(base + 4, image(indices, grid.columns(), colours, {0, 0, std::max(scale * box.width(), 16.0), height}) +
                             image(ramp, shades, colours, {0, height + 6, figureWidth, height + 16}) +
                             svgText({0, base}, "start", figure(low)) +
                             svgText({figureWidth / 2, base}, "middle", figure((low + high) / 2)) +
                             svgText({figureWidth, base}, "end", figure(high)));
}

Markup supportMap(const Variable& variable, std::span<const double> values, Colours colours) {
    if (variable.grid) {
        const Grid grid = mapGrid(variable.grid->bounds(), 0);
        std::vector<double> cells;
        cells.reserve(grid.cellCount());
        for (int row = 0; row < grid.rows(); ++row) {
            for (int column = 0; column < grid.columns(); ++column) {
                const auto cell = variable.grid->cellAt(grid.at(column + 0.5, row + 0.5));
                cells.push_back(cell ? values[*cell] : unknown);
            }
        }
        return gridMap(grid, cells, colours);
    }
    Box box;
    ShapeReader shapes(variable);
    std::vector<std::pair<double, std::size_t>> largestFirst;
    for (std::size_t i = 0; i < values.size(); ++i) {
        if (std::isfinite(values[i]) && !shapes[i].parts.empty()) {
            box.include(shapes[i].bounds());
            largestFirst.emplace_back(-shapes[i].measure(), i);
        }
    }
    std::sort(largestFirst.begin(), largestFirst.end());
    const Grid grid = mapGrid(box.empty() ? box : box.grown(std::max(box.width(), box.height()) / 80), 0);
    Painter painter(grid);
    for (const auto& entry : largestFirst) {
        painter.paint(shapes[entry.second], values[entry.second]);
    }
    return gridMap(grid, painter.cells(), colours);
}

} // namespace chs::report
