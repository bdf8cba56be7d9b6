// The quick ways to a tile's map, each beside the splines' own equations.
#include "core/infer/tile.h"
#include "core/simulation/random.h"
#include "tests/core/tiles_support.h"

using namespace chs;
using namespace chs::test;

namespace {

bool isSea(const Box& box) {
    return box.xMin + 150 * std::sin(box.yMin / 130) > 750 || std::fmod(box.xMin * 7 + box.yMin * 13, 1700) < 30;
}

Grid turnedCells() {
    return Grid::affine(150, 150, {-100, 9, 2, 1000, 2, -9});
}

// The differences of the means, and of the SDs, over the SD.
std::pair<double, double> differences(const Prediction& quick, const Prediction& slow) {
    const double sd = rms(asVector(slow.sd));
    return {rms(asVector(quick.mean) - asVector(slow.mean)) / sd,
            rms(asVector(quick.sd).array() / asVector(slow.sd).array() - 1)};
}

} // namespace

class TestFilter : public QObject {
    Q_OBJECT

private slots:
    void aFilteredTileIsWhatTheSplinesGive_data() {
        QTest::addColumn<int>("parts");
        QTest::addColumn<QString>("with");
        QTest::newRow("halves") << 2 << "";
        QTest::newRow("fifths") << 5 << "";
        QTest::newRow("a coast") << 3 << "coast";
        QTest::newRow("a coast and a predictor") << 3 << "coast predictor";
        QTest::newRow("noise") << 2 << "coast noise";
        QTest::newRow("cubic splines") << 3 << "cubic";
        QTest::newRow("turned cells") << 2 << "turned";
        QTest::newRow("turned cells, a coast and a predictor") << 3 << "turned coast predictor";
    }

    void aFilteredTileIsWhatTheSplinesGive() {
        QFETCH(int, parts);
        QFETCH(QString, with);
        simulation::Random random(1, 0);
        Problem problem = problemOf({raster("Cells", side, [&](const Box& box) {
            const double value = relief(box) + (with.contains("predictor") ? imagery(box) : 0) +
                                 (with.contains("noise") ? random.normal() / 4 : 0);
            return with.contains("coast") && isSea(box) ? missing : value;
        })});
        problem.responses[0].noise = with.contains("noise") ? Noise::Constant : Noise::Automatic;
        if (with.contains("predictor")) {
            problem.predictors = {raster<Predictor>("Fine", parts * side, imagery)};
        }
        problem.outputCellSize = square.width() / (parts * side);
        FitOptions options = tight();
        options.degree = with.contains("cubic") ? 3 : options.degree;
        const Model model = fitted(problem, options);
        Observer observer;
        Workers workers(1, observer);
        const TileFitter fitter(*model.data().tiling, workers);
        QVERIFY(fitter.filter(0) != nullptr);
        QVERIFY(std::ranges::all_of(model.data().tiling->levels.front().tiles,
                                    [&](const Tile& tile) { return fitter.filter(0)->fit(tile).has_value(); }));

        const Grid grid = with.contains("turned") ? turnedCells() : Grid::over(square, parts * side, parts * side);
        const auto [means, sds] = differences(onGrid(model, grid), onGrid(withOwnEquations(model), grid));
        CHS_NEAR(means, 0, 0.04);
        CHS_NEAR(sds, 0, 0.04);
    }

    void verySmoothCellsAreMappedAsTheSplinesMapThem_data() {
        QTest::addColumn<double>("length");
        for (const double length : {60.0, 120.0, 250.0, 500.0}) {
            QTest::addRow("waves of %g", length) << length;
        }
    }

    // A polynomial may or may not follow so steep a spectrum, and the map must be right either way.
    void verySmoothCellsAreMappedAsTheSplinesMapThem() {
        QFETCH(double, length);
        const Waves waves(length, 1);
        Problem problem = problemOf({raster("Cells", side, [&](const Box& box) { return waves.mean(box); })});
        problem.outputCellSize = 10;
        const Model model = fitted(problem, tight());
        const Response truth = raster("", 2 * side, [&](const Box& box) { return waves.mean(box); });
        const auto error = [&](const Model& own) {
            return rms(asVector(onGrid(own, *truth.grid).mean) - asVector(truth.values));
        };
        QVERIFY(error(model) < 1.3 * error(withOwnEquations(model)));
    }

    void exactCellsAreAveragedBackBesideACoast() {
        const Response cells = raster("Cells", side, [](const Box& box) { return isSea(box) ? missing : relief(box); });
        Problem problem = problemOf({cells});
        problem.outputCellSize = 5;
        const Model model = fitted(problem, tight());
        const Prediction back = onGrid(model, *cells.grid);
        const Eigen::ArrayXd misses = asVector(back.mean) - asVector(cells.values);
        const double sd = rms(asVector(onGrid(model, Grid::over({0, 0, 500, 500}, 100, 100)).sd));
        CHS_NEAR(misses.isNaN().select(0, misses).abs().maxCoeff() / sd, 0, 1e-3);
        CHS_NEAR(misses.isNaN().select(0, asVector(back.sd)).maxCoeff() / sd, 0, 0.02);
    }

    void cellsThatStraddleKnotsNeedNoWiderBand() {
        simulation::Random random(2, 0);
        Response wells;
        for (int k = 0; k < 4000; ++k) {
            const Point at{square.width() * random.uniform(), square.height() * random.uniform()};
            wells.shapes.push_back(Shape::point(at));
            wells.values.push_back(relief({at.x, at.y, at.x, at.y}));
        }
        const Model model = fitted(problemOf({wells}), tight());
        const double spacing = model.data().tiling->levels.back().lattice.spacing();
        const Grid grid = Grid::affine(40, 40, {300, 1.3 * spacing, 0, 900, 0, -1.3 * spacing});
        const auto [means, sds] = differences(onGrid(model, grid), onShapes(model, cellsOf(grid)));
        CHS_NEAR(means, 0, 1e-6);
        CHS_NEAR(sds, 0, 0.01);
    }
};

QTEST_APPLESS_MAIN(TestFilter)
#include "test_filter.moc"
