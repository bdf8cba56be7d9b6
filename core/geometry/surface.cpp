#include "core/geometry/surface.h"

#include "core/math/kronecker.h"
#include "core/math/lattice.h"

#include <algorithm>
#include <tuple>

namespace chs {
namespace {

// Between value(column, row) at whole positions, and level beyond the outer ones.
template <typename Value> double bilinear(Point position, Index columns, Index rows, const Value& value) {
    const auto locate = [](double wanted, Index count) {
        const double at = wanted > 0 ? std::min(wanted, static_cast<double>(count - 1)) : 0;
        const auto below = static_cast<Index>(at);
        return std::tuple(below, std::min(below + 1, count - 1), at - static_cast<double>(below));
    };
    const auto [left, right, s] = locate(position.x, columns);
    const auto [low, high, t] = locate(position.y, rows);
    return (1 - t) * ((1 - s) * value(left, low) + s * value(right, low)) +
           t * ((1 - s) * value(left, high) + s * value(right, high));
}

// The shape in (column, row) coordinates. Where the mapping bends, long edges get more vertices.
Shape inCells(const Grid& grid, const Shape& shape) {
    const double meshStep = 1.0 * grid.columns() / (grid.meshColumns() - 1);
    const bool bends = grid.meshColumns() > 2 && shape.kind != Shape::Kind::Points;
    Shape result{shape.kind, {}};
    for (const auto& part : shape.parts) {
        auto& mapped = result.parts.emplace_back();
        const std::size_t count = part.size() + (bends && shape.kind == Shape::Kind::Polygon && !part.empty() ? 1 : 0);
        for (std::size_t v = 0; v < count; ++v) {
            const Point to = part[v % part.size()];
            const Point end = grid.locate(to);
            const double length = bends && v > 0 ? std::hypot(end.x - mapped.back().x, end.y - mapped.back().y) : 0;
            const int steps = static_cast<int>(std::fmin(length / meshStep, 256.0)) + 1;
            for (int s = 1; s < steps; ++s) {
                const Point from = part[v - 1];
                const double t = 1.0 * s / steps;
                mapped.push_back(grid.locate({from.x + t * (to.x - from.x), from.y + t * (to.y - from.y)}));
            }
            mapped.push_back(end);
        }
    }
    if (shape.kind == Shape::Kind::Polygon && result.measure() < 0) {
        for (auto& ring : result.parts) {
            std::reverse(ring.begin(), ring.end());
        }
    }
    return result;
}

// Weights of the surface's cells along one axis, numbered from `first`, the first cell that is needed.
struct AxisWeights {
    SparseRows rows;
    int first = 0;
    int count = 1;

    AxisWeights(const std::vector<double>& edges, int cells) {
        const auto [low, high] = std::minmax(edges.front(), edges.back());
        first = static_cast<int>(std::clamp(low, 0.0, cells - 1.0));
        count = static_cast<int>(std::clamp(high, 0.0, cells - 1.0)) - first + 1;
        std::vector<double> covered;
        rows = Axis{1.0 * first, 1, count, 0, 0}.means(edges, &covered);
        for (Index c = 0; c < rows.rows(); ++c) {
            for (std::size_t e = rows.start[c]; e < rows.start[c + 1]; ++e) {
                rows.value[e] *= covered[c];
            }
        }
    }
};

void evaluate(const Surface::Functions& functions, int k, int count, const float* values, Index size, double* out) {
    if (k < count) {
        functions(k, values, size, out);
    }
    for (Index i = 0; i < size; ++i) {
        out[i] = std::isnan(values[i]) ? 0 : k < count ? out[i] : 1;
    }
}

void averageCells(const Surface& surface, const Supports& supports, const Surface::Functions& functions,
                  Eigen::MatrixXf& result, Workers& workers) {
    const Grid& grid = surface.grid;
    const Point middle = grid.at(grid.columns() / 2.0, grid.rows() / 2.0);
    std::vector<double> xEdges = supports.xEdges();
    std::vector<double> yEdges = supports.yEdges();
    for (double& x : xEdges) {
        x = grid.locate({x, middle.y}).x;
    }
    for (double& y : yEdges) {
        y = grid.locate({middle.x, y}).y;
    }
    const AxisWeights x(xEdges, grid.columns());
    const AxisWeights y(yEdges, grid.rows());
    const Kronecker averager(x.rows, y.rows, x.count, y.count);
    const int count = static_cast<int>(result.cols()) - 1;
    Vector column(supports.count());
    for (int k = 0; k <= count; ++k) {
        const auto read = [&](int j, double* scratch) {
            const Index start = Index{y.first + j} * grid.columns() + x.first;
            evaluate(functions, k, count, &surface.values[start], x.count, scratch);
            return scratch;
        };
        column.setZero();
        averager.add(read, 1, column.data(), workers);
        result.col(k) = column.cast<float>();
    }
}

// The cell of an even, upright grid that holds all of a support, if that is a cell of another grid.
std::optional<Index> cellAround(const Grid& grid, const Supports& supports, Index i) {
    if (supports.grid() == nullptr || !grid.rectilinear() || grid.mesh().size() > 4) {
        return std::nullopt;
    }
    const Box box = supports.bounds(i);
    const std::optional<std::size_t> cell = grid.cellAt({box.xMin, box.yMin});
    return cell && cell == grid.cellAt({box.xMax, box.yMax}) ? std::optional(static_cast<Index>(*cell)) : std::nullopt;
}

void averageShapes(const Surface& surface, const Supports& supports, const Surface::Functions& functions,
                   Eigen::MatrixXf& result, Workers& workers) {
    constexpr Index batch = 4096;
    const int count = static_cast<int>(result.cols()) - 1;
    workers.forRanges(supports.count(), supports.grid() != nullptr ? 1024 : 8, [&](Index begin, Index end) {
        Shape scratch;
        Eigen::VectorXf values(batch);
        Vector shares(batch);
        Vector mapped(batch);
        Vector sums(count + 1);
        Index held = 0;
        const auto flush = [&] {
            for (int k = 0; k <= count; ++k) {
                evaluate(functions, k, count, values.data(), held, mapped.data());
                sums[k] += mapped.head(held).dot(shares.head(held));
            }
            held = 0;
        };
        const auto add = [&](Index cell, double share) {
            values[held] = surface.values[cell];
            shares[held] = share;
            if (++held == batch) {
                workers.checkCancelled();
                flush();
            }
        };
        for (Index i = begin; i < end; ++i) {
            sums.setZero();
            if (const std::optional<Index> cell = cellAround(surface.grid, supports, i)) {
                add(*cell, 1);
            } else {
                forEachCell(surface.grid, supports.shape(i, scratch), add);
            }
            flush();
            result.row(i) = sums.cast<float>();
        }
    });
}

} // namespace

void forEachCell(const Grid& grid, const Shape& shape, const std::function<void(Index, double)>& visit) {
    const Lattice cells{{0, 1, grid.columns(), 0, 0}, {0, 1, grid.rows(), 0, 0}};
    cells.forEachMean(inCells(grid, shape), visit);
}

Surface Surface::of(Grid grid, const Numbers& values) {
    Surface surface{std::move(grid), LongArray<float>(values.size())};
    Eigen::VectorXf::Map(surface.values.data(), values.size()) = values.cast<float>();
    return surface;
}

Eigen::MatrixXf Surface::average(const Supports& supports, int count, const Functions& functions,
                                 Workers& workers) const {
    Eigen::MatrixXf result(supports.count(), count + 1);
    if (supports.rectilinear() && grid.rectilinear()) {
        averageCells(*this, supports, functions, result, workers);
    } else {
        averageShapes(*this, supports, functions, result, workers);
    }
    return result;
}

double Surface::interpolated(Point position) const {
    const Point at = grid.locate(position);
    return bilinear({at.x - 0.5, at.y - 0.5}, grid.columns(), grid.rows(),
                    [&](Index column, Index row) -> double { return values[row * grid.columns() + column]; });
}

Vector Surface::average(const Supports& supports, double fill, Workers& workers) const {
    const auto shifted = [fill](int /*k*/, const float* in, Index count, double* out) {
        std::transform(in, in + count, out, [fill](float value) { return value - fill; });
    };
    return average(supports, 1, shifted, workers).col(0).cast<double>().array() + fill;
}

Vector Surface::knownMeans(const Supports& supports, Workers& workers) const {
    const auto identity = [](int /*k*/, const float* in, Index count, double* out) { std::copy_n(in, count, out); };
    const Eigen::MatrixXd over = average(supports, 1, identity, workers).cast<double>();
    return (over.col(1).array() > 0.5).select(over.col(0).cwiseQuotient(over.col(1)), missing);
}

Surface enlarged(const Eigen::ArrayXXd& values, Grid grid) {
    const auto position = [](int cell, int cells, Index coarse) {
        return (cell + 0.5) / cells * static_cast<double>(coarse) - 0.5;
    };
    Eigen::ArrayXXd across(grid.columns(), values.cols());
    for (Index row = 0; row < values.cols(); ++row) {
        for (int column = 0; column < grid.columns(); ++column) {
            across(column, row) = bilinear({position(column, grid.columns(), values.rows()), static_cast<double>(row)},
                                           values.rows(), values.cols(), values);
        }
    }
    LongArray<float> cells(grid.cellCount());
    for (int row = 0; row < grid.rows(); ++row) {
        const double at =
            std::clamp(position(row, grid.rows(), values.cols()), 0.0, static_cast<double>(values.cols() - 1));
        const auto low = static_cast<Index>(at);
        Eigen::ArrayXf::Map(&cells[static_cast<std::size_t>(row) * grid.columns()], grid.columns()) =
            (across.col(low) +
             (at - std::floor(at)) * (across.col(std::min(low + 1, values.cols() - 1)) - across.col(low)))
                .cast<float>();
    }
    return {std::move(grid), std::move(cells)};
}

Surface rasterise(const Supports& supports, const double* values, Burn burn, Grid grid, Workers& workers) {
    LongArray<float> sums(grid.cellCount());
    std::vector<float> weights(grid.cellCount());
    const double cellArea = grid.cellArea(0, 0);
    Shape scratch;
    for (Index i = 0; i < supports.count(); ++i) {
        workers.checkCancelled();
        if (!std::isfinite(values[i])) {
            continue;
        }
        const Shape& shape = supports.shape(i, scratch);
        const double cells = shape.kind == Shape::Kind::Polygon ? shape.measure() / cellArea : 1e-6;
        forEachCell(grid, shape, [&](Index cell, double share) {
            const auto covered = static_cast<float>(std::max(share * cells, 1e-12));
            if (burn != Burn::Majority) {
                sums[cell] += static_cast<float>(values[i] * (burn == Burn::Density ? share / cellArea : covered));
                weights[cell] += covered;
            } else if (covered > weights[cell]) {
                sums[cell] = static_cast<float>(values[i]);
                weights[cell] = covered;
            }
        });
    }
    for (std::size_t cell = 0; cell < sums.size(); ++cell) {
        if (weights[cell] == 0) {
            sums[cell] = std::numeric_limits<float>::quiet_NaN();
        } else if (burn == Burn::Mean || (burn == Burn::Share && weights[cell] > 1)) {
            sums[cell] /= weights[cell];
        }
    }
    return {std::move(grid), std::move(sums)};
}

Grid gridOver(const Box& box, double side, double mostCells) {
    side = std::max({side, std::sqrt(box.width() * box.height() / mostCells),
                     std::max(box.width(), box.height()) / (mostCells / 8)});
    const auto cells = [&](double length) { return std::max(1, static_cast<int>(std::lround(length / side))); };
    return Grid::over(box, cells(box.width()), cells(box.height()));
}

} // namespace chs
