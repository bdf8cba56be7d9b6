// Tiled fits beside one factorisation of the same model, and beside the truth.
#include "core/geometry/clip.h"
#include "core/simulation/random.h"
#include "tests/core/tiles_support.h"

using namespace chs;
using namespace chs::test;

namespace {

Problem wholeRaster() {
    Problem problem = problemOf({raster("Cells", side, relief)});
    problem.outputCellSize = 10;
    return problem;
}

// The gap is as wide as the core of a tile, and lies where four of them meet.
Problem withGapAndPredictor(Family family) {
    simulation::Random random(1, 0);
    Response cells = raster("Cells", 2 * side, [&](const Box& box) {
        const double t = relief(box) + imagery(box) / 2;
        const double value = family == Family::Counts     ? random.poisson(20 * std::exp(t / 2))
                             : family == Family::Presence ? (t + random.normal() > 0 ? 1 : 0)
                                                          : t + random.normal() / 10;
        return Box{250, 250, 650, 650}.contains(box) ? missing : value;
    });
    cells.family = family;
    auto predictor = raster<Predictor>("Predictor", 2 * side, imagery);
    predictor.curve = Curve::Linear;
    Problem problem = problemOf({cells}, {predictor});
    problem.outputCellSize = 10;
    return problem;
}

} // namespace

class TestTiles : public QObject {
    Q_OBJECT

    Grid mFine = Grid::over(square, 2 * side, 2 * side);
    Model mWhole;
    Prediction mMap;

private slots:
    void initTestCase() {
        mWhole = fitted(wholeRaster(), tight());
        QVERIFY(mWhole.data().tiling && mWhole.data().tiling->levels.front().tiles.size() >= 9);
        mMap = onGrid(mWhole, mFine);
    }

    void tilesEqualOneFactorisation_data() {
        QTest::addColumn<int>("family");
        QTest::newRow("whole raster") << -1;
        QTest::newRow("continuous") << static_cast<int>(Family::Continuous);
        QTest::newRow("presence") << static_cast<int>(Family::Presence);
        QTest::newRow("counts") << static_cast<int>(Family::Counts);
    }

    void tilesEqualOneFactorisation() {
        QFETCH(int, family);
        FitOptions options = tight();
        options.varyingSpread = false;
        const Model tiled =
            fitted(family < 0 ? wholeRaster() : withGapAndPredictor(static_cast<Family>(family)), options);
        QVERIFY(tiled.data().tiling);
        const Prediction ours = onGrid(tiled, mFine);
        const Prediction whole = onGrid(inOnePiece(tiled), mFine);
        const Eigen::ArrayXd shifts = (asVector(ours.mean) - asVector(whole.mean)).array() / asVector(whole.sd).array();
        const Eigen::ArrayXd widths = asVector(ours.sd).array() / asVector(whole.sd).array() - 1;
        qInfo("means differ by %.3f SD (at most %.3f), and SDs by %.3f (at most %.3f)", rms(shifts),
              shifts.abs().maxCoeff(), rms(widths), widths.abs().maxCoeff());
        QVERIFY(rms(widths) < 0.03);
        if (family < 0) {
            QVERIFY(rms(shifts) < 0.02);
            return;
        }
        // The common slope comes from a sample of the tiles, so it may differ within its error. The rest may not.
        const Eigen::ArrayXd level =
            family == static_cast<int>(Family::Counts) ? asVector(whole.mean).eval() : Vector::Ones(shifts.size());
        const Eigen::ArrayXd effect = valuesOn(mFine, imagery).array() * level / asVector(whole.sd).array();
        const double slope = (shifts * effect).sum() / effect.square().sum();
        qInfo("beside a slope of %.4f: %.3f SD", slope, rms(shifts - slope * effect));
        QVERIFY(rms(shifts - slope * effect) < 0.02 && std::abs(slope) < 2 * tiled.parameter("slope[1]").sd);
    }

    void aSharedFactorisationGivesTheSameEffectsAsEachTilesOwn() {
        Problem problem = wholeRaster();
        const Response brightness = raster("", side, imagery);
        Vector::Map(problem.responses[0].values.data(), side * side) += asVector(brightness.values);
        problem.predictors = {
            raster<Predictor>("Fine", 2 * side, imagery),
            raster<Predictor>("Other", 2 * side, [](const Box& box) { return std::sin(box.xMin * box.yMin); })};
        const Model shared = fitted(problem, tight());
        const Model apart = withOwnEquations(shared);
        // A grid would be filtered.
        const std::vector<Shape> cells = cellsOf(mFine);
        const Prediction quick = onShapes(shared, cells);
        const Prediction slow = onShapes(apart, cells);
        CHS_NEAR(((asVector(quick.mean) - asVector(slow.mean)).array() / asVector(slow.sd).array()).abs().maxCoeff(), 0,
                 1e-3);
        CHS_NEAR((asVector(quick.sd).array() / asVector(slow.sd).array() - 1).abs().maxCoeff(), 0, 1e-3);
        const std::vector zone{Shape::rectangle({100, 100, 700, 500})};
        CHS_NEAR(onShapes(shared, zone).sd[0] / onShapes(apart, zone).sd[0], 1, 0.01);
    }

    void errorFreeCellsAreAveragedBackAcrossSeams() {
        const Matrix map = Matrix::Map(mMap.mean.data(), 2 * side, 2 * side);
        const std::vector<double> given = wholeRaster().responses[0].values;
        double worst = 0;
        for (int cell = 0; cell < side * side; ++cell) {
            worst = std::max(worst, std::abs(map.block<2, 2>(cell % side * 2, cell / side * 2).mean() - given[cell]));
        }
        CHS_NEAR(worst, 0, 0.01 * asVector(mMap.sd).mean());
    }

    void windowsThreadsAndAFileChangeNoNumber() {
        const QTemporaryDir folder;
        const std::string path = folder.filePath("model.gpkg").toStdString();
        saveModel(fitted(wholeRaster(), tight(1)), path);
        const Model loaded = loadModel(path);
        PredictOptions options;
        options.threads = 1;
        Observer observer;
        const GridPredictor predictor(loaded, mFine, options, observer);
        for (int row = 0; row < 2 * side; row += 40) {
            const Prediction strip = predictor.predict({0, row, 2 * side, 40});
            QVERIFY(std::equal(strip.mean.begin(), strip.mean.end(), mMap.mean.begin() + 2 * side * row));
            QVERIFY(std::equal(strip.sd.begin(), strip.sd.end(), mMap.sd.begin() + 2 * side * row));
        }
    }

    void onlyWhatIsSmoothBeyondACellGetsAHigherOrder_data() {
        QTest::addColumn<bool>("smooth");
        QTest::newRow("smooth") << true;
        QTest::newRow("blurred by a sensor") << false;
    }

    void onlyWhatIsSmoothBeyondACellGetsAHigherOrder() {
        QFETCH(bool, smooth);
        const Waves swell(120, 7);
        const Response cells = raster("Cells", 24, [&](const Box& box) {
            return smooth ? swell.mean(box) : (relief(box.grown(box.width() / 4)) + relief(box)) / 2;
        });
        const Model model = fitted(problemOf({cells}), FitOptions());
        QCOMPARE(model.data().spec.residual().settings().order > 2, smooth);
    }

    void zonesAcrossTilesHaveTheMeanAndSdOfOneFactorisation() {
        FitOptions options = tight();
        options.varyingSpread = false;
        const Model tiled = fitted(withGapAndPredictor(Family::Continuous), options);
        Rng rng(2, 0);
        const std::vector<Shape> zones{Shape::rectangle({280, 280, 620, 620}), star({600, 600}, 550, rng),
                                       star({850, 800}, 300, rng), Shape::line({{20, 30}, {1100, 900}}),
                                       Shape::point({450, 450})};
        const Prediction ours = onShapes(tiled, zones);
        const Prediction whole = onShapes(inOnePiece(tiled), zones);
        for (std::size_t z = 0; z < zones.size(); ++z) {
            CHS_NEAR(ours.coverage[z], 1, 1e-6);
            CHS_NEAR(ours.mean[z], whole.mean[z], 0.05 * whole.sd[z]);
            CHS_NEAR(ours.sd[z] / whole.sd[z], 1, 0.1);
        }
    }

    void drawsHaveTheSdAlsoWhereTilesBlend() {
        PredictOptions options;
        options.draws = 30;
        const Prediction map = onGrid(mWhole, mFine, options);
        Eigen::ArrayXd squares = Eigen::ArrayXd::Zero(countOf(map.mean));
        for (const std::vector<double>& draw : map.draws) {
            squares +=
                ((asVector(draw) - asVector(map.mean)).array() / asVector(map.sd).array()).square() / options.draws;
        }
        // Each column has 3,600 values, so the error of its mean is near 0.03.
        const Eigen::ArrayXd byColumn = squares.reshaped(2 * side, 2 * side).rowwise().mean();
        CHS_NEAR((byColumn - 1).abs().maxCoeff(), 0, 0.15);
    }

    void aDenseSurveyKeepsItsDetailInASparseOne() {
        const auto level = [](const Box& at) {
            return relief({at.xMin * 20, at.yMin * 20, at.xMax * 20, at.yMax * 20});
        };
        const Waves region(300, 9);
        const Box site{600, 600, 612, 612};
        Rng rng(5, 0);
        Response points;
        for (int i = 0; i < 400; ++i) {
            const Box& area = i < 340 ? site : square;
            const Point place{area.xMin + area.width() * rng.uniform(), area.yMin + area.height() * rng.uniform()};
            const Box at{place.x, place.y, place.x, place.y};
            points.shapes.push_back(Shape::point(place));
            points.values.push_back(5 * region.mean(at) + (i < 340 ? level(at) : 0));
        }
        const Model model = fitted(problemOf({points}), tight());
        const Grid grid = Grid::over(site, 20, 20);
        const std::vector<Shape> cells = cellsOf(grid);
        const Eigen::ArrayXd truth = Eigen::ArrayXd::NullaryExpr(
            400, [&](Index i) { return 5 * region.mean(cells[i].bounds()) + level(cells[i].bounds()); });
        const Prediction map = onGrid(model, grid);
        const Eigen::ArrayXd errors = asVector(map.mean).array() - truth;
        QVERIFY(rms(errors) < 0.3 * rms(truth - truth.mean()));
        QVERIFY((errors.abs() < 1.96 * asVector(map.sd).array()).count() > 350);
    }

    void blocksAmongCountiesKeepTheirPeople() {
        const Box city{630, 630, 666, 666};
        const Waves waves(8, 2);
        Response zones;
        zones.family = Family::Counts;
        zones.shapes = cellsOf(Grid::over(square, 4, 4));
        for (Shape& county : zones.shapes) {
            zones.values.push_back(std::round(1000 * std::exp(relief(county.bounds()) / 2)));
            if (county.bounds().contains(city)) {
                county.addRing(Shape::rectangle(city).parts[0], true);
            }
        }
        for (const Shape& block : cellsOf(Grid::over(city, 9, 9))) {
            zones.shapes.push_back(block);
            zones.values.push_back(std::round(150 * std::exp(waves.mean(block.bounds()) / 2)));
        }
        const Prediction back = onShapes(fitted(problemOf({zones}), tight()), zones.shapes);
        CHS_NEAR((asVector(back.total).array() / asVector(zones.values).array()).log().abs().maxCoeff(), 0, 0.5);
    }

    void aLowBudgetWidensTheKnotsAndSaysSo() {
        FitOptions options = tight();
        options.budget = 0.01;
        Transcript transcript;
        QVERIFY(fit(wholeRaster(), options, transcript).model.info().knotSpacing > 1.5 * mWhole.info().knotSpacing);
        QVERIFY(mentions(transcript.warnings, "raise the budget"));
    }

    void tiledIntervalsHoldTheTruth() {
        const Eigen::ArrayXd errors = asVector(mMap.mean) - valuesOn(mFine, relief);
        const double share = (errors.abs() < 1.96 * asVector(mMap.sd).array()).cast<double>().mean();
        QVERIFY(share > 0.9);
    }

    void thePartsOfASplitShapeAddUp() {
        const Lattice lattice{{0, 100, 12, 2, 0}, {0, 100, 12, 2, 0}};
        const auto integrals = [&](const Shape& shape) {
            Vector sums = Vector::Zero(lattice.nodes());
            lattice.forEachMean(shape, [&](Index node, double mean) { sums[node] = mean * shape.measure(); });
            return sums;
        };
        Rng rng(6, 0);
        for (int trial = 0; trial < 30; ++trial) {
            Shape shape = star({600, 600}, 500, rng);
            shape.addRing(star({600, 600}, 150, rng).parts[0], true);
            shape.kind = static_cast<Shape::Kind>(trial % 3);
            const auto [below, above] = split(shape, trial % 2 == 0 ? &Point::x : &Point::y, 300 + 600 * rng.uniform());
            QVERIFY((integrals(below) + integrals(above)).isApprox(integrals(shape), 1e-9));
        }
    }

    // Rows are arcs and columns converge, as those of longitude and latitude do.
    void aBentRasterIsModelledOnItsOwnCells() {
        constexpr int cells = 72;
        const auto fan = [](int count) {
            return Grid::mapped(count, count, [count](double column, double row) {
                const double radius = 3000 + 1200 * row / count;
                const double angle = (column / count - 0.5) / 3;
                return Point{radius * std::sin(angle), -radius * std::cos(angle)};
            });
        };
        Problem even = problemOf({raster("Cells", cells, relief)});
        even.outputCellSize = square.width() / (2 * cells);
        Problem bent = even;
        bent.responses[0].grid = fan(cells);
        bent.outputExtent = fan(2 * cells).bounds();
        const QTemporaryDir folder;
        saveModel(fitted(bent, tight()), folder.filePath("bent.gpkg").toStdString());
        const Model model = loadModel(folder.filePath("bent.gpkg").toStdString());
        const Prediction map = onGrid(model, fan(2 * cells));
        const Prediction plain = onGrid(fitted(even, tight()), Grid::over(square, 2 * cells, 2 * cells));
        CHS_NEAR((asVector(map.mean) - asVector(plain.mean)).norm() / asVector(plain.sd).norm(), 0, 0.02);

        // The outer cells are 40% larger than the inner, and count for as much more in a zone.
        std::vector<Point> ring;
        const Grid all = fan(cells);
        for (int k = 0; k <= 2 * cells + 1; ++k) {
            ring.push_back(k <= cells ? all.at(k, 0) : all.at(2 * cells + 1 - k, cells));
        }
        const Shape zone = Shape::polygon(ring);
        CHS_NEAR(onShapes(model, {zone}).mean[0], asVector(map.total).sum() / zone.measure(), 0.003);
    }

    void supportsSeeEachOtherAcrossTheEdgeOfTheWorld_data() {
        QTest::addColumn<int>("kind");
        QTest::addColumn<double>("reach");
        QTest::newRow("stations") << 0 << 1.0;
        QTest::newRow("stations of the tropics") << 0 << 0.5;
        QTest::newRow("polygons") << 1 << 1.0;
        QTest::newRow("a raster of the tropics") << 2 << 0.5;
    }

    void supportsSeeEachOtherAcrossTheEdgeOfTheWorld() {
        QFETCH(int, kind);
        QFETCH(double, reach);
        constexpr double pi = std::numbers::pi;
        const Box area{-pi, -reach, pi, reach};
        const Grid grid = Grid::over(area, 24, 8);
        Rng rng(4, 0);
        Response data;
        for (const Shape& cell : cellsOf(grid)) {
            const Point at =
                kind > 0 ? cell.centroid() : Point{pi * (2 * rng.uniform() - 1), reach * (2 * rng.uniform() - 1)};
            data.shapes.push_back(kind > 0 ? cell : Shape::point(at));
            data.values.push_back(std::sin(4 * at.x + 3 * at.y) + rng.normal() / 5);
        }
        if (kind == 2) {
            data.shapes.clear();
            data.grid = grid;
        }
        Observer observer;
        const FitResult result =
            fit({{data}, {}, std::nullopt, area, 0.1, {-pi, -1, pi, 1}}, quick(Method::Fast, 0.1), observer);
        QCOMPARE(result.sources.front().leftOut.size(), data.values.size());
        QVERIFY(rms(asVector(result.sources.front().fitted) - asVector(data.values)) < 0.25);
        const Prediction west = onGrid(result.model, Grid::over({-pi, -reach, 1e-3 - pi, reach}, 1, 20));
        const Prediction east = onGrid(result.model, Grid::over({pi - 1e-3, -reach, pi, reach}, 1, 20));
        CHS_NEAR((asVector(west.mean) - asVector(east.mean)).norm() / asVector(west.sd).norm(), 0, 0.1);
    }

    void theGlobeHasNoSeamAndItsAreasAreTrue() {
        constexpr double pi = std::numbers::pi;
        const auto globe = [](int columns) {
            return Grid::mapped(columns, columns / 2, [=](double column, double row) {
                return Point{pi * (2 * column / columns - 1), std::cos(2 * pi * row / columns)};
            });
        };
        const auto warmth = [](const Box& box) {
            const Point at{(box.xMin + box.xMax) / 2, (std::asin(box.yMin) + std::asin(box.yMax)) / 2};
            return std::sin(4 * at.x) * std::cos(at.y) + std::cos(5 * at.y);
        };
        Response cells;
        cells.grid = globe(36);
        const Vector given = valuesOn(*cells.grid, warmth);
        cells.values.assign(given.begin(), given.end());
        const Model model = fitted({{cells}, {}, std::nullopt, {}, pi / 36, {-pi, -1, pi, 1}}, {});
        const Eigen::ArrayXXd errors =
            (asVector(onGrid(model, globe(72)).mean) - valuesOn(globe(72), warmth)).reshaped(72, 36);
        QVERIFY(rms(errors.row(0).transpose()) < 1.5 * rms(errors.reshaped()) && rms(errors.reshaped()) < 0.04);
        double total = 0;
        for (int i = 0; i < 36 * 9; ++i) {
            total += given[i] * cells.grid->cellArea(i % 36, i / 36);
        }
        // Unweighted by area, the mean of the northern half would be 0.13.
        CHS_NEAR(onShapes(model, {Shape::rectangle({-pi, 0, pi, 1})}).mean[0], total / (2 * pi), 0.01);
    }
};

QTEST_APPLESS_MAIN(TestTiles)
#include "test_tiles.moc"
