#include "core/math/lattice.h"

#include "core/math/types.h"

#include <algorithm>
#include <map>

namespace chs {
namespace {

struct GaussRule {
    LocalValues nodes;
    LocalValues weights;
};

// Gauss-Legendre on [0, 1]. With degree + 1 nodes it is exact up to 2 degree + 1, which covers every integrand here.
constexpr std::array<GaussRule, highestDegree + 1> gaussRules{{
    {{0.5}, {1}},
    {{0.21132486540518712, 0.78867513459481288}, {0.5, 0.5}},
    {{0.11270166537925831, 0.5, 0.88729833462074169}, {5.0 / 18, 4.0 / 9, 5.0 / 18}},
    {{0.06943184420297371, 0.33000947820757187, 0.66999052179242813, 0.93056815579702629},
     {0.17392742256872693, 0.32607257743127307, 0.32607257743127307, 0.17392742256872693}},
}};

// A large support is summed in bands of rows with at most this many intervals, to bound the memory.
constexpr double bandSize = 4e6;

// Lines and points over more intervals than this touch few of them.
constexpr double mostDense = 4096;

// Integrals over a block of intervals. Coordinates are in intervals, from the block's corner.
class Patch {
public:
    // A sparse patch takes points and segments only, and holds no more than they touch.
    Patch(int degree, int columns, int rows, bool sparse)
        : mDegree(degree), mColumns(columns), mRows(rows), mStride(columns + degree + 1),
          mSums(sparse ? 0 : static_cast<std::size_t>(mStride * (rows + degree))) {}

    // Calls visit(i, j, integral), row by row. Call it once.
    template <typename Visit> void finish(const Visit& visit) {
        for (const auto& [place, sum] : mSparse) {
            visit(static_cast<int>(place % mStride), static_cast<int>(place / mStride), sum);
        }
        for (int j = 0; j < mRows + mDegree && !mSums.empty(); ++j) {
            const double* row = finishRow(j);
            for (int i = 0; i < mColumns + mDegree; ++i) {
                visit(i, j, row[i]);
            }
        }
    }

    void addPoint(Point p) {
        // The far edges are closed, or a point on them would have no basis function.
        if (p.x >= 0 && p.x <= mColumns && p.y >= 0 && p.y <= mRows) {
            const int i = std::min(static_cast<int>(p.x), mColumns - 1);
            const int j = std::min(static_cast<int>(p.y), mRows - 1);
            add(i, j, splineValues(mDegree, p.x - i), splineValues(mDegree, p.y - j), 1);
        }
    }

    void addSegment(Point a, Point b, double length) {
        forEachNode(a, b, [&](int i, int j, Point p, double weight) {
            if (i >= 0 && i < mColumns) {
                add(i, j, splineValues(mDegree, p.x - i), splineValues(mDegree, p.y - j), weight * length);
            }
        });
    }

    // Green's theorem: the integral of Bi(x) Bj(y) over a polygon is that of Fi(x) Bj(y) dy round its rings, where
    // Fi is the integral of Bi up to x. The whole intervals left of the edge are counted in mWhole.
    void addEdge(Point a, Point b) {
        if (a.y == b.y) {
            return;
        }
        mWhole.resize(mSums.size());
        forEachNode(a, b, [&](int i, int j, Point p, double weight) {
            if (i < 0) {
                return;
            }
            const LocalValues down = splineValues(mDegree, p.y - j);
            const double rise = weight * (b.y - a.y);
            for (int l = 0; l <= mDegree; ++l) {
                mWhole[(j + l) * mStride + i] += rise * down[l];
            }
            if (i < mColumns) {
                add(i, j, splineIntegrals(mDegree, p.x - i), down, rise);
            }
        });
    }

private:
    const double* finishRow(int j) {
        double* row = &mSums[j * mStride];
        const LocalValues whole = splineIntegrals(mDegree, 1);
        double toTheRight = 0;
        for (int i = mColumns - 1; i >= 0 && !mWhole.empty(); --i) {
            toTheRight += mWhole[j * mStride + i + 1];
            for (int k = 0; k <= mDegree; ++k) {
                row[i + k] += toTheRight * whole[k];
            }
        }
        return row;
    }

    void add(int i, int j, const LocalValues& across, const LocalValues& down, double weight) {
        for (int l = 0; l <= mDegree; ++l) {
            for (int k = 0; k <= mDegree; ++k) {
                const Index place = (j + l) * mStride + i + k;
                (mSums.empty() ? mSparse[place] : mSums[place]) += weight * down[l] * across[k];
            }
        }
    }

    void addCuts(double from, double to, int limit) {
        const int first = static_cast<int>(std::clamp(std::ceil(std::min(from, to)), 0.0, limit + 1.0));
        const int last = static_cast<int>(std::clamp(std::floor(std::max(from, to)), -1.0, 1.0 * limit));
        for (int line = first; line <= last && from != to; ++line) {
            mCuts.push_back((line - from) / (to - from));
        }
    }

    // Cuts a segment at the knot lines and visits the quadrature nodes of the pieces within the rows. Pieces to
    // the left and right of the block come with i = -1 and i = columns.
    template <typename Visit> void forEachNode(Point a, Point b, const Visit& visit) {
        if (std::max(a.y, b.y) < 0 || std::min(a.y, b.y) > mRows) {
            return;
        }
        mCuts.assign({0.0, 1.0});
        addCuts(a.x, b.x, mColumns);
        addCuts(a.y, b.y, mRows);
        std::sort(mCuts.begin(), mCuts.end());
        const auto at = [&](double t) { return Point{a.x + t * (b.x - a.x), a.y + t * (b.y - a.y)}; };
        const GaussRule& rule = gaussRules[mDegree];
        for (std::size_t c = 0; c + 1 < mCuts.size(); ++c) {
            const double span = mCuts[c + 1] - mCuts[c];
            const Point middle = at(mCuts[c] + span / 2);
            if (span <= 0 || middle.y < 0 || middle.y > mRows) {
                continue;
            }
            const int i = middle.x < 0          ? -1
                          : middle.x > mColumns ? mColumns
                                                : std::min(static_cast<int>(middle.x), mColumns - 1);
            const int j = std::min(static_cast<int>(middle.y), mRows - 1);
            for (int q = 0; q <= mDegree; ++q) {
                visit(i, j, at(mCuts[c] + span * rule.nodes[q]), span * rule.weights[q]);
            }
        }
    }

    int mDegree;
    int mColumns;
    int mRows;
    Index mStride;
    std::vector<double> mSums;
    std::map<Index, double> mSparse;
    std::vector<double> mWhole;
    std::vector<double> mCuts;
};

// The intervals [first, first + count) that meet [low, high].
std::pair<int, int> intervalsOver(const Axis& axis, double low, double high) {
    const auto intervalAt = [&](double position) {
        return static_cast<int>(std::clamp((position - axis.origin) / axis.spacing, 0.0, axis.intervals - 1.0));
    };
    return {intervalAt(low), intervalAt(high) - intervalAt(low) + 1};
}

// A polygon with next to no area is taken as its outline, and a line with no length as its vertices.
Shape::Kind effectiveKind(const Shape& shape, const Box& bounds) {
    const double diagonal = std::hypot(bounds.width(), bounds.height());
    if (shape.kind == Shape::Kind::Polygon && shape.measure() > 1e-9 * diagonal * diagonal) {
        return Shape::Kind::Polygon;
    }
    const bool hasLength = shape.kind != Shape::Kind::Points && Shape{Shape::Kind::Lines, shape.parts}.measure() > 0;
    return hasLength ? Shape::Kind::Lines : Shape::Kind::Points;
}

// Returns the measure of the whole shape, in the units of the patch's sums.
double integrate(const Lattice& lattice, const Shape& shape, Shape::Kind kind, Point corner, Patch& patch) {
    const auto local = [&](Point p) {
        return Point{(p.x - lattice.x.origin) / lattice.x.spacing - corner.x,
                     (p.y - lattice.y.origin) / lattice.y.spacing - corner.y};
    };
    double measure = 0;
    for (const auto& part : shape.parts) {
        for (std::size_t v = 0; v < part.size(); ++v) {
            const Point& next = part[(v + 1) % part.size()];
            const Point a = local(part[v]);
            const Point b = local(next);
            if (kind == Shape::Kind::Points) {
                patch.addPoint(a);
                measure += 1;
            } else if (kind == Shape::Kind::Polygon) {
                patch.addEdge(a, b);
                measure += (a.x + b.x) / 2 * (b.y - a.y);
            } else if (v + 1 < part.size()) {
                const double length = std::hypot(next.x - part[v].x, next.y - part[v].y);
                patch.addSegment(a, b, length);
                measure += length;
            }
        }
    }
    return measure;
}

} // namespace

void Lattice::forEachMean(const Shape& shape, const std::function<void(std::ptrdiff_t, double)>& visit) const {
    const Box bounds = shape.bounds();
    if (bounds.empty() || !bounds.intersects(domain()) || !std::isfinite(bounds.width() + bounds.height())) {
        return;
    }
    const int degree = x.degree;
    const auto [left, columns] = intervalsOver(x, bounds.xMin, bounds.xMax);
    const auto [bottom, rows] = intervalsOver(y, bounds.yMin, bounds.yMax);
    const Shape::Kind kind = effectiveKind(shape, bounds);
    // Splines of a higher degree span the bands, but their lattices are never that large.
    const int band = degree == 0 && kind == Shape::Kind::Polygon ? static_cast<int>(bandSize / columns) + 1 : rows;
    for (int first = bottom; first < bottom + rows; first += band) {
        const int height = std::min(band, bottom + rows - first);
        Patch patch(degree, columns, height, kind != Shape::Kind::Polygon && 1.0 * columns * height > mostDense);
        const double measure = integrate(*this, shape, kind, {1.0 * left, 1.0 * first}, patch);
        if (!(measure > 0)) {
            return;
        }
        // Outside a polygon the contributions of its edges cancel, but for rounding.
        const double negligible = 1e-11 * std::min(1.0, measure);
        const Index start = Index{y.margin + first} * x.nodes() + x.margin + left;
        patch.finish([&](int i, int j, double integral) {
            if (std::abs(integral) > negligible) {
                visit(start + Index{j} * x.nodes() + i, integral / measure);
            }
        });
    }
}

double Lattice::addMeans(const Shape& shape, int firstNode, SparseRows& row) const {
    const std::size_t begin = row.value.size();
    double covered = 0;
    forEachMean(shape, [&](Index node, double weight) {
        row.add(firstNode + static_cast<int>(node), weight);
        covered += weight;
    });
    if (covered < 1e-9) {
        row.index.resize(begin);
        row.value.resize(begin);
        return 0;
    }
    for (std::size_t e = begin; e < row.value.size(); ++e) {
        row.value[e] /= covered;
    }
    return std::min(covered, 1.0);
}

} // namespace chs
