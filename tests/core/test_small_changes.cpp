// A change of the data that should not matter changes little, on whichever side of a rule it falls.
#include "core/data/observed.h"
#include "tests/core/jobs.h"

using namespace chs;
using namespace chs::test;

namespace {

// One row for each reading, as a long table has them.
Series tableOf(const std::vector<Point>& places, const Matrix& values, double wobble, Rng rng) {
    Series series;
    Response& table = series.problem.responses.emplace_back();
    Dating& dating = series.datings.responses.emplace_back();
    dating.times = days(static_cast<int>(values.cols()));
    for (int k = 0; k < values.size(); ++k) {
        const Vector error = wobble * rng.normals(2);
        if (const Point place = places[k % places.size()]; rng.uniform() < 0.7) {
            table.shapes.push_back(Shape::point({place.x + error[0], place.y + error[1]}));
            table.values.push_back(values(k));
            dating.steps.push_back(k / countOf(places));
        }
    }
    return series;
}

} // namespace

class TestSmallChanges : public QObject {
    Q_OBJECT

private slots:
    void oneCellWithoutData() {
        Problem problem = problemOf(
            {raster("Cells", 72, [rough = wavesOf(12, 1)](const Box& box) { return rough(box) * box.xMax; })});
        problem.outputCellSize = square.width() / 288;
        const Grid middle = Grid::over(square.grown(-500), 48, 48);
        const Vector whole = asVector(onGrid(fitted(problem, {}), middle).sd);
        problem.responses[0].values[0] = missing;
        CHS_NEAR((asVector(onGrid(fitted(problem, {}), middle).sd).cwiseQuotient(whole).array() - 1).abs().maxCoeff(),
                 0, 0.05);
    }

    void theOrderOfThePoints() {
        Response samples = samplesOf(wavesOf(100, 1), 1500, 0.1, 1);
        const auto spacing = [&] { return Footprint(Supports(samples.shapes), asVector(samples.values)).resolution; };
        // Two clusters make the spacing depend on which points are sampled.
        for (int k = 0; k < 700; ++k) {
            const Point at = samples.shapes[k].centroid();
            samples.shapes[k] = Shape::point({at.x / 3 + k % 7, at.y / 3});
        }
        const double before = spacing();
        std::rotate(samples.shapes.begin(), samples.shapes.begin() + 1, samples.shapes.end());
        QCOMPARE(spacing(), before);
    }

    void positionsFromAGps() {
        Rng rng(2, 0);
        const World world(scattered(30, rng), 10, rng);
        const Grid grid = Grid::over(area, 8, 8);
        const Table fixed(tableOf(world.places, world.values, 0, rng).fitted(), grid, days(10));
        const Table wobbly(tableOf(world.places, world.values, 5, rng).fitted(), grid, days(10));
        CHS_NEAR(rms(wobbly.mean - fixed.mean), 0, 0.01);
    }

    void clusteredStationsLeaveNoStep() {
        Rng rng(3, 0);
        std::vector<Point> places;
        Matrix values(320, 3);
        for (int k = 0; k < 320; ++k) {
            const Vector offset = 2000 * rng.normals(2);
            places.push_back({(k < 160 ? 20000 : 80000) + offset[0], 50000 + offset[1]});
            values.row(k) = 0.1 * rng.normals(3).transpose().array() + places.back().x / 10000;
        }
        const Table line(tableOf(places, values, 0, rng).fitted(), Grid::over({0, 49900, 100000, 50100}, 250, 1),
                         days(1));
        // The two cities differ by 6, which a step between their groups would take at once.
        QVERIFY((line.mean.bottomRows(249) - line.mean.topRows(249)).cwiseAbs().maxCoeff() < 0.6);
    }
};

QTEST_GUILESS_MAIN(TestSmallChanges)
#include "test_small_changes.moc"
