// Supports in the model's frame: a plane in which lengths and areas are close to true.
#pragma once

#include <array>
#include <cstddef>
#include <functional>
#include <limits>
#include <optional>
#include <vector>

namespace chs {

struct Point {
    double x = 0;
    double y = 0;
};

/// Empty until something is included.
struct Box {
    double xMin = std::numeric_limits<double>::infinity();
    double yMin = std::numeric_limits<double>::infinity();
    double xMax = -std::numeric_limits<double>::infinity();
    double yMax = -std::numeric_limits<double>::infinity();

    [[nodiscard]] bool empty() const { return !(xMin <= xMax && yMin <= yMax); }
    [[nodiscard]] double width() const { return xMax - xMin; }
    [[nodiscard]] double height() const { return yMax - yMin; }
    [[nodiscard]] bool intersects(const Box& other) const;
    [[nodiscard]] bool contains(const Box& other) const;
    [[nodiscard]] Box grown(double margin) const;
    void include(Point point);
    void include(const Box& other);
};

/// Points, lines or a polygon, each with any number of parts. A shape without parts is empty.
struct Shape {
    enum class Kind { Points, Lines, Polygon };

    Kind kind = Kind::Points;
    /// Polygon rings close by themselves; shells run anticlockwise and holes clockwise (see addRing).
    std::vector<std::vector<Point>> parts;

    static Shape point(Point position);
    static Shape line(std::vector<Point> vertices);
    static Shape polygon(std::vector<Point> shell);
    static Shape rectangle(const Box& box);

    /// Makes this a polygon and adds a ring, given in either direction.
    void addRing(std::vector<Point> ring, bool isHole);

    [[nodiscard]] Box bounds() const;
    /// Area, length or number of points.
    [[nodiscard]] double measure() const;
    [[nodiscard]] Point centroid() const;
};

/// Where the cells of a raster lie in the frame. Position (0, 0) is the outer corner of the first cell and
/// (columns, rows) that of the last. Cells are numbered row by row.
///
/// A raster in another CRS keeps its own cells: the mapping is held as a mesh of control points.
class Grid {
public:
    Grid() = default;
    /// `mesh` holds meshRows x meshColumns positions, row by row, evenly spread over the whole raster.
    Grid(int columns, int rows, int meshColumns, int meshRows, std::vector<Point> mesh);

    /// From a GDAL geotransform; it may be rotated, mirrored or south-up.
    static Grid affine(int columns, int rows, const std::array<double, 6>& transform);
    /// North-up cells that fill a box.
    static Grid over(const Box& box, int columns, int rows);
    /// From any smooth mapping of (column, row) to the frame. Throws InputError if a position is not finite.
    static Grid mapped(int columns, int rows, const std::function<Point(double, double)>& toFrame);

    [[nodiscard]] int columns() const { return mColumns; }
    [[nodiscard]] int rows() const { return mRows; }
    [[nodiscard]] std::size_t cellCount() const;
    [[nodiscard]] int meshColumns() const { return mMeshColumns; }
    [[nodiscard]] int meshRows() const { return mMeshRows; }
    [[nodiscard]] const std::vector<Point>& mesh() const { return mMesh; }

    /// True if x depends on the column alone and y on the row alone, which allows separable operations.
    [[nodiscard]] bool rectilinear() const { return mRectilinear; }
    [[nodiscard]] Point at(double column, double row) const;
    /// The inverse of at(): x is the column and y the row.
    [[nodiscard]] Point locate(Point position) const;
    /// The number of the cell that holds a position, if one does.
    [[nodiscard]] std::optional<std::size_t> cellAt(Point position) const;
    [[nodiscard]] Shape cell(int column, int row) const;
    [[nodiscard]] double cellArea(int column, int row) const;
    /// Side lengths of the central cell, along a row and along a column.
    [[nodiscard]] Point cellSize() const;
    [[nodiscard]] Box bounds() const;

private:
    int mColumns = 0;
    int mRows = 0;
    int mMeshColumns = 0;
    int mMeshRows = 0;
    std::vector<Point> mMesh;
    bool mRectilinear = false;
};

/// A rectangle of a grid's cells.
struct Window {
    int column = 0;
    int row = 0;
    int columns = 0;
    int rows = 0;
};

} // namespace chs
