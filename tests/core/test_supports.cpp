// Means of splines and of rasters over supports, against brute force and identities.
#include "core/geometry/refinement.h"
#include "tests/core/support.h"

using namespace chs;
using namespace chs::test;

namespace {

Lattice latticeOf(int degree) {
    return {{-3, 2.5, 8, degree, 1}, {10, 1.5, 9, degree, 1}};
}

// The recursion of Cox and de Boor, for the spline whose knots are 0, 1, 2 ...
double cardinal(int degree, double t) {
    return degree == 0 ? (t >= 0 && t < 1 ? 1 : 0)
                       : (t * cardinal(degree - 1, t) + (degree + 1 - t) * cardinal(degree - 1, t - 1)) / degree;
}

Vector valuesAt(const Lattice& lattice, Point point) {
    const auto along = [](const Axis& axis, double position) -> Vector {
        return Vector::NullaryExpr(axis.nodes(), [&](Index node) {
            return cardinal(axis.degree, (position - axis.origin) / axis.spacing -
                                             static_cast<double>(node - axis.margin - axis.degree));
        });
    };
    return (along(lattice.x, point.x) * along(lattice.y, point.y).transpose()).reshaped();
}

Vector meansOver(const Lattice& lattice, const Shape& shape) {
    Vector means = Vector::Zero(lattice.nodes());
    lattice.forEachMean(shape, [&](Index node, double weight) { means[node] = weight; });
    return means;
}

// The centroid rule on the small triangles of a fan from the first vertex, with signed areas.
Vector bruteForce(const Lattice& lattice, const Shape& polygon) {
    constexpr int parts = 24;
    Vector sum = Vector::Zero(lattice.nodes());
    for (const auto& ring : polygon.parts) {
        for (std::size_t v = 1; v + 1 < ring.size(); ++v) {
            const Point a{ring[v].x - ring[0].x, ring[v].y - ring[0].y};
            const Point b{ring[v + 1].x - ring[0].x, ring[v + 1].y - ring[0].y};
            for (int k = 0; k < 2 * parts * parts; ++k) {
                const int row = k / 2 / parts;
                const double s = (k / 2 % parts + (1 + k % 2) / 3.0) / parts;
                const double t = (row + (1 + k % 2) / 3.0) / parts;
                if (s + t < 1) {
                    sum += (a.x * b.y - a.y * b.x) / (2 * parts * parts) *
                           valuesAt(lattice, {ring[0].x + s * a.x + t * b.x, ring[0].y + s * a.y + t * b.y});
                }
            }
        }
    }
    return sum / polygon.measure();
}

Grid randomGrid(Rng& rng, double turn) {
    const double width = (rng.uniform() < 0.5 ? -1 : 1) * (0.3 + rng.uniform());
    const double height = (rng.uniform() < 0.5 ? -1 : 1) * (0.3 + rng.uniform());
    return Grid::affine(5, 4, {6 + rng.normal(), width, turn, 17 + rng.uniform(), -turn, height});
}

} // namespace

class TestSupports : public QObject {
    Q_OBJECT

    Observer mObserver;
    Workers mWorkers{2, mObserver};

private slots:
    void pointsMatchTheRecursion() {
        Rng rng(1, 0);
        for (int trial = 0; trial < 30; ++trial) {
            const Lattice lattice = latticeOf(1 + trial % 3);
            const Point point{-3 + 20 * rng.uniform(), 10 + 13.5 * rng.uniform()};
            CHS_NEAR((meansOver(lattice, Shape::point(point)) - valuesAt(lattice, point)).norm(), 0, 1e-13);
        }
    }

    void pointsOnKnotLinesAndTheFarCornerCount() {
        for (const Point& point : {Point{-3, 10}, Point{2, 13}, Point{17, 23.5}}) {
            CHS_NEAR(meansOver(latticeOf(2), Shape::point(point)).sum(), 1, 1e-14);
        }
    }

    void polygonsWithHolesAndPartsMatchBruteForce() {
        Rng rng(2, 0);
        for (int degree = 1; degree <= 3; ++degree) {
            Shape shape = star({4, 16}, 5, rng);
            shape.addRing(star({4, 16}, 1.5, rng).parts[0], true);
            shape.addRing(star({13, 20}, 2, rng).parts[0], false);
            // The rule's own error is about (side / 24)^2 / 20 of each value.
            CHS_NEAR((meansOver(latticeOf(degree), shape) - bruteForce(latticeOf(degree), shape)).cwiseAbs().maxCoeff(),
                     0, 1e-4);
        }
    }

    void linesMatchBruteForce() {
        const Lattice lattice = latticeOf(2);
        const std::vector<Point> path{{-1, 11}, {9.5, 19}, {9.5, 12}, {15, 12}};
        const Shape line = Shape::line(path);
        Vector sum = Vector::Zero(lattice.nodes());
        for (int k = 0; k < 3000; ++k) {
            const Point a = path[k / 1000];
            const Point b = path[k / 1000 + 1];
            const double t = (k % 1000 + 0.5) / 1000;
            sum += std::hypot(b.x - a.x, b.y - a.y) / 1000 *
                   valuesAt(lattice, {std::lerp(a.x, b.x, t), std::lerp(a.y, b.y, t)});
        }
        CHS_NEAR((meansOver(lattice, line) - sum / line.measure()).norm(), 0, 1e-6);
    }

    void anyPolygonReproducesItsCentroid() {
        Rng rng(3, 0);
        for (int trial = 0; trial < 300; ++trial) {
            const Lattice lattice = latticeOf(1 + trial % 3);
            // From a thousandth of a knot interval to several.
            const Shape shape =
                star({3 + 8 * rng.uniform(), 15.5 + 2 * rng.uniform()}, 5 * std::pow(10, -3.5 * rng.uniform()), rng);
            const Vector means = meansOver(lattice, shape);
            Point centre;
            for (int node = 0; node < lattice.nodes(); ++node) {
                centre.x += means[node] * lattice.x.centre(node % lattice.x.nodes());
                centre.y += means[node] * lattice.y.centre(node / lattice.x.nodes());
            }
            CHS_NEAR(means.sum(), 1, 1e-9);
            CHS_NEAR(std::hypot(centre.x - shape.centroid().x, centre.y - shape.centroid().y), 0, 1e-7);
        }
    }

    void halvesAddUpToTheWhole() {
        const Lattice lattice = latticeOf(3);
        const Shape lower = Shape::polygon({{-0.5, 11.5}, {14.2, 11.5}, {14.2, 22}});
        const Shape upper = Shape::polygon({{-0.5, 11.5}, {14.2, 22}, {-0.5, 22}});
        const Vector whole = meansOver(lattice, Shape::rectangle({-0.5, 11.5, 14.2, 22}));
        CHS_NEAR(((meansOver(lattice, lower) + meansOver(lattice, upper)) / 2 - whole).norm(), 0, 1e-13);
    }

    void partOutsideTheDomainCountsAsUncovered() {
        CHS_NEAR(meansOver(latticeOf(2), Shape::rectangle({12, 5, 32, 15})).sum(), 0.125, 1e-12);
    }

    // South-up, mirrored and non-square cells; the separable design against one row for each cell.
    void rastersMatchTheirCellsAsPolygons() {
        Rng rng(4, 0);
        for (int trial = 0; trial < 24; ++trial) {
            const Basis basis{
                {latticeOf(1 + trial % 3), {{-3, 5, 4, 1 + trial % 3, 0}, {10, 4.5, 3, 1 + trial % 3, 0}}}, 3};
            const Grid grid = randomGrid(rng, trial % 4 == 0 ? 0.2 : 0);
            const std::vector<Shape> cells = cellsOf(grid);
            const Loadings terms{
                {0, 1}, {basis.firstFixed()}, basis.firstFixed() + 1, rng.normals(40).reshaped(20, 2).cast<float>()};
            const auto design = makeDesign(basis, Supports(grid), terms, {nullptr, false, nullptr}, mWorkers);
            const Matrix a = denseOf(*makeDesign(basis, Supports(cells), terms, {}, mWorkers), basis.nodes(), mWorkers);
            CHS_NEAR((denseOf(*design, basis.nodes(), mWorkers) - a).norm(), 0, 1e-9);

            Layout layout(basis);
            design->widen(layout);
            layout.finish();
            const Vector weights = rng.normals(20).cwiseAbs();
            Vector gram = Vector::Zero(layout.size());
            design->addGram(layout, weights, gram, mWorkers);
            const Matrix expected = a.transpose().lazyProduct(weights.asDiagonal() * a);
            CHS_NEAR((denseOf(layout, gram) - expected).norm(), 0, 1e-8);
            CHS_NEAR(
                (design->variances(layout, gram, mWorkers) - a.lazyProduct(expected).cwiseProduct(a).rowwise().sum())
                    .norm(),
                0, 1e-6);
        }
    }

    void rasterAveragesWeighCellsByArea() {
        const Surface surface{Grid::over({0, 0, 2, 2}, 2, 2), {1, 2, 3, 4}};
        const std::vector<Shape> shapes{Shape::polygon({{0, 0}, {2, 0}, {0, 2}}), Shape::line({{0.5, 1.5}, {2, 1.5}}),
                                        Shape::point({1.2, 0.3})};
        CHS_NEAR((surface.average(Supports(shapes), 0, mWorkers) - Eigen::Vector3d(2.75, 5.0 / 3, 4)).norm(), 0, 1e-6);
        const Grid shifted = Grid::over({0.5, 0.75, 1.5, 1.75}, 1, 1);
        CHS_NEAR(surface.average(Supports(shifted), 0, mWorkers)[0], 2, 1e-6);
    }

    void refinementKeepsMeansAndGapsAndFollowsASlope() {
        Surface coarse{Grid::over({0, 0, 20, 20}, 20, 20), {}};
        for (const Shape& cell : cellsOf(coarse.grid)) {
            coarse.values.push_back(static_cast<float>(cell.centroid().x - 2 * cell.centroid().y));
        }
        coarse.values[0] = std::numeric_limits<float>::quiet_NaN();
        const Surface fine = refined(coarse, 4, mWorkers);
        const Vector back = fine.average(Supports(coarse.grid), -99, mWorkers);
        CHS_NEAR(back[0], -99, 1e-9);
        CHS_NEAR(
            (back - Eigen::VectorXf::Map(coarse.values.data(), 400).cast<double>()).tail(399).cwiseAbs().maxCoeff(), 0,
            1e-4);
        CHS_NEAR(fine.values[40 * 80 + 43], 10.875 - 2 * 9.875, 1e-4);
    }
};

QTEST_APPLESS_MAIN(TestSupports)
#include "test_supports.moc"
