#include "plugin/output/source_area.h"

#include "plugin/framework/packing.h"

#include <qgsgeometry.h>

#include <algorithm>
#include <cmath>

namespace chs::plugin {
namespace {

// 1 for each support that has a value at any time, and NaN for the others.
LongArray<double> knownOf(const Response& source, const std::vector<int>& places) {
    LongArray<double> known(supportCount(source), std::nan(""));
    const std::span<const double> values = valuesOf(source);
    for (std::size_t i = 0; i < values.size(); ++i) {
        if (std::isfinite(values[i])) {
            known[places.empty() ? i % known.size() : places[i]] = 1;
        }
    }
    return known;
}

std::vector<Shape> hullOf(const QgsMultiPointXY& vertices) {
    const QgsGeometry hull = QgsGeometry::fromMultiPointXY(vertices).convexHull();
    std::vector<Point> ring;
    for (auto vertex = hull.vertices_begin(); vertex != hull.vertices_end(); ++vertex) {
        ring.push_back({(*vertex).x(), (*vertex).y()});
    }
    return ring.size() > 3 ? std::vector{Shape::polygon(std::move(ring))} : std::vector<Shape>();
}

// Now and then lets go of the vertices that lie inside.
void addToHull(QgsMultiPointXY& vertices, Point at) {
    vertices.append({at.x, at.y});
    if (constexpr int atOnce = 100000; vertices.size() % atOnce == 0) {
        const QgsGeometry hull = QgsGeometry::fromMultiPointXY(std::exchange(vertices, {})).convexHull();
        for (auto vertex = hull.vertices_begin(); vertex != hull.vertices_end(); ++vertex) {
            vertices.append({(*vertex).x(), (*vertex).y()});
        }
    }
}

void put(LongArray<double>& numbers, const std::vector<Point>& points) {
    numbers.push_back(static_cast<double>(points.size()));
    std::ranges::for_each(points, [&](Point point) { numbers.insert(numbers.end(), {point.x, point.y}); });
}

// Reads zeros once it has met anything that packedArea() cannot have written.
class NumberReader {
public:
    explicit NumberReader(LongArray<double> numbers) : mNumbers(std::move(numbers)) {}

    [[nodiscard]] bool more() const { return mSound && mNext < mNumbers.size(); }
    [[nodiscard]] bool sound() const { return mSound; }

    double number() {
        mSound = more() && std::isfinite(mNumbers[mNext]);
        return mSound ? mNumbers[mNext++] : 0;
    }

    int count() {
        const double value = number();
        mSound = mSound && value >= 0 && value <= std::min(static_cast<double>(mNumbers.size()), 2e9);
        return mSound ? static_cast<int>(value) : 0;
    }

    std::vector<Point> points() {
        std::vector<Point> all(static_cast<std::size_t>(count()));
        std::ranges::generate(all, [this] { return Point{number(), number()}; });
        return all;
    }

private:
    LongArray<double> mNumbers;
    std::size_t mNext = 0;
    bool mSound = true;
};

} // namespace

std::vector<Variable> sourceArea(const std::vector<Response>& sources, const std::vector<Dating>& datings) {
    std::vector<Variable> area(1);
    std::vector<Shape> polygons;
    QgsMultiPointXY vertices;
    for (std::size_t k = 0; k < sources.size(); ++k) {
        const Response& source = sources[k];
        LongArray<double> known = knownOf(source, datings[k].places);
        ShapeReader shapes(source);
        for (std::size_t i = 0; i < shapes.size(); ++i) {
            const Shape& shape = shapes[i];
            if (known[i] == 1 && shape.kind == Shape::Kind::Polygon) {
                polygons.push_back(shape);
            } else if (known[i] == 1) {
                for (const std::vector<Point>& part : shape.parts) {
                    std::ranges::for_each(part, [&](Point at) { addToHull(vertices, at); });
                }
            }
        }
        if (source.grid) {
            area.emplace_back().grid = source.grid;
            area.back().longValues = std::move(known);
        }
    }
    const std::vector<Shape> hull = hullOf(vertices);
    polygons.insert(polygons.begin(), hull.begin(), hull.end());
    area.front().values.assign(polygons.size(), 1);
    area.front().shapes = std::move(polygons);
    return area;
}

std::string packedArea(const std::vector<Variable>& area) {
    LongArray<double> numbers{static_cast<double>(area.front().shapes.size())};
    for (const Shape& polygon : area.front().shapes) {
        numbers.push_back(static_cast<double>(polygon.parts.size()));
        std::ranges::for_each(polygon.parts, [&](const std::vector<Point>& ring) { put(numbers, ring); });
    }
    for (const Variable& raster : area) {
        if (const std::optional<Grid>& grid = raster.grid) {
            numbers.insert(numbers.end(), {1.0 * grid->columns(), 1.0 * grid->rows(), 1.0 * grid->meshColumns(),
                                           1.0 * grid->meshRows()});
            put(numbers, grid->mesh());
            std::ranges::for_each(raster.longValues, [&](double known) { numbers.push_back(known == 1 ? 1 : 0); });
        }
    }
    return packedNumbers(numbers);
}

std::vector<Variable> unpackedArea(const std::string& text) {
    NumberReader reader(unpackedNumbers(text));
    std::vector<Variable> area(1);
    area.front().shapes.resize(static_cast<std::size_t>(reader.count()), {Shape::Kind::Polygon, {}});
    area.front().values.assign(area.front().shapes.size(), 1);
    for (Shape& polygon : area.front().shapes) {
        polygon.parts.resize(static_cast<std::size_t>(reader.count()));
        std::ranges::generate(polygon.parts, [&] { return reader.points(); });
    }
    while (reader.more()) {
        Variable& raster = area.emplace_back();
        // Braces read their arguments in order.
        raster.grid = Grid{reader.count(), reader.count(), reader.count(), reader.count(), reader.points()};
        while (reader.sound() && raster.longValues.size() < raster.grid->cellCount()) {
            raster.longValues.push_back(reader.number() == 1 ? 1 : std::nan(""));
        }
    }
    return reader.sound() ? area : std::vector<Variable>();
}

} // namespace chs::plugin
