// The filling of a raster's gaps in tiles, beside one lattice and beside the truth.
#include "core/infer/tile.h"
#include "core/rules/splines.h"
#include "core/simulation/random.h"
#include "tests/core/tiles_support.h"

#include <numeric>

using namespace chs;
using namespace chs::test;

class TestGaps : public QObject {
    Q_OBJECT

    Grid mFine = Grid::over(square, 2 * side, 2 * side);

private slots:
    // The long waves are far higher than the windows of the tiles can tell.
    void theSdHasNoStepWhereTilesEndInAGap() {
        const Waves hills(150, 5);
        const Response cells = raster("Cells", 4 * side, [&](const Box& box) {
            return Box{200, 200, 1000, 1000}.contains(box) ? missing : 5 * hills.mean(box) + relief(box);
        });
        Problem problem = problemOf({cells});
        problem.outputCellSize = 5;
        const Model model = fitted(problem, tight());
        // From 11 cells inside the gap to its middle. A blend of 6 knots makes steps of 8% here.
        const Vector sd = asVector(onGrid(model, Grid::over({255, 600, 600, 605}, 69, 1)).sd);
        CHS_NEAR((sd.tail(68) - sd.head(68)).cwiseAbs().maxCoeff() / sd.maxCoeff(), 0, 0.05);
    }

    // The data lie along two sides of a tile there, whose core is a rectangle.
    void theCornerOfADeepGapIsLeftToTheCoarseModel() {
        Problem problem = problemOf({raster("Cells", 4 * side, [](const Box& box) {
            return Box{290, 290, 1000, 1000}.contains(box) ? missing : relief(box);
        })});
        problem.outputCellSize = 5;
        const Model tiled = fitted(problem, tight());
        const TileLevel& level = tiled.data().tiling->levels.front();
        const Box corner{460, 460, 470, 470};
        QVERIFY(std::ranges::any_of(level.tiles,
                                    [&](const Tile& tile) { return level.boxOf(tile.core).contains(corner); }));
        const auto coarse = std::make_shared<ModelData>(tiled.data());
        coarse->tiling.reset();
        const Grid cells = Grid::over(corner, 2, 2);
        const Prediction alone = onGrid(Model(coarse), cells);
        for (const Prediction& ours : {onGrid(tiled, cells), onShapes(tiled, cellsOf(cells))}) {
            QVERIFY(asVector(ours.mean).isApprox(asVector(alone.mean), 1e-6));
            QVERIFY(asVector(ours.sd).isApprox(asVector(alone.sd), 1e-3));
        }
    }

    void depthsAreDistancesToTheNearestValue() {
        Response wells;
        wells.shapes = {Shape::point({100, 200}), Shape::point({900, 500}), Shape::point({300, 1100})};
        wells.values = {1, 2, 4};
        Observer observer;
        Workers workers(1, observer);
        Silence silence;
        const Depths depths(screen(problemOf({wells}), 1e9, silence.log, workers), square, 10);
        for (const Shape& cell : cellsOf(Grid::over(square, 9, 9))) {
            const Point at = cell.centroid();
            double nearest = infinity;
            for (const Shape& well : wells.shapes) {
                nearest = std::min(nearest, std::hypot(well.centroid().x - at.x, well.centroid().y - at.y));
            }
            // A value stands at the middle of its block, up to half a diagonal away.
            CHS_NEAR(depths.at(at), nearest / 10, 1.5 * std::numbers::sqrt2);
        }
    }

    void cellsThatAreRoughGetLinearSplines_data() {
        QTest::addColumn<bool>("rough");
        QTest::newRow("smooth") << false;
        QTest::newRow("rough") << true;
    }

    void cellsThatAreRoughGetLinearSplines() {
        QFETCH(bool, rough);
        // The same variance in each octave is what a prior of order 1 describes.
        const std::array octaves{Waves(24, 1), Waves(12, 2), Waves(6, 3), Waves(3, 4)};
        const Response all = raster("Cells", 2 * side, [&](const Box& box) {
            const auto add = [at = Box{box.xMin, box.yMin, box.xMin, box.yMin}](double sum, const Waves& waves) {
                return sum + waves.mean(at);
            };
            return std::accumulate(octaves.begin(), octaves.begin() + (rough ? 4 : 0), imagery(box), add);
        });
        Problem problem = problemOf({all});
        problem.outputCellSize = 10;
        for (std::size_t i = 0; i < all.values.size(); i += 7) {
            problem.responses[0].values[i] = missing;
        }
        const QTemporaryDir folder;
        const std::string path = folder.filePath("model.gpkg").toStdString();
        saveModel(fitted(problem, tight()), path);
        const Model model = loadModel(path);
        QCOMPARE(model.data().tiling->levels.front().lattice.x.degree, rough ? 1 : 2);
        const auto hidden = Eigen::seq(0, Eigen::indexing::last, 7);
        const Vector errors = (asVector(onGrid(model, mFine).mean) - asVector(all.values))(hidden);
        const Vector byNeighbours = Vector::NullaryExpr(errors.size() - 2, [&](Index k) {
            return (all.values[7 * k + 6] + all.values[7 * k + 8]) / 2 - all.values[7 * k + 7];
        });
        QVERIFY(rms(errors) < rms(byNeighbours));
    }

    void eachRegionFillsItsGapsWithItsOwnSmoothness() {
        const auto ground = [](const Box& box) {
            static const Waves fine(5, 5);
            return imagery(box) + (box.xMin < 600 ? 0 : fine.mean(box) / 2);
        };
        const auto clouded = [&](const Box& box) {
            return std::fmod(box.xMin, 170) < 40 && std::fmod(box.yMin, 130) < 40 ? missing : ground(box);
        };
        Problem problem = problemOf({raster("Cells", 2 * side, clouded)});
        problem.outputCellSize = 10;
        const QTemporaryDir folder;
        const std::string path = folder.filePath("model.gpkg").toStdString();
        saveModel(fitted(problem, tight()), path);
        const Model model = loadModel(path);
        const auto shared = std::make_shared<Tiling>(*model.data().tiling);
        std::vector<Tile>& tiles = shared->levels.front().tiles;
        QVERIFY(tiles.front().smoothness > tiles.back().smoothness);
        std::ranges::for_each(tiles, [](Tile& tile) { tile.smoothness = 0; });
        const auto even = std::make_shared<ModelData>(model.data());
        even->tiling = shared;
        const auto errorOnPlain = [&](const Model& whose) {
            const Vector errors = asVector(onGrid(whose, mFine).mean) - valuesOn(mFine, ground);
            return rms(errors.reshaped(2 * side, 2 * side).topRows(side / 2).reshaped());
        };
        QVERIFY(errorOnPlain(model) < errorOnPlain(Model(even)));
    }

    void aNarrowHaloFillsSmallGapsAsOneLatticeDoes() {
        const auto clouded = [](const Box& box) {
            return std::fmod(box.xMin, 170) < 50 && std::fmod(box.yMin, 130) < 50 ? missing : relief(box);
        };
        Problem problem = problemOf({raster("Cells", 2 * side, clouded)});
        problem.outputCellSize = 10;
        FitOptions options = tight();
        options.varyingSpread = false;
        const Model tiled = fitted(problem, options);
        const Tile& first = tiled.data().tiling->levels.front().tiles.front();
        QCOMPARE(first.window.columns - first.core.columns, 2 * rules::denseHalo);
        const Prediction whole = onGrid(inOnePiece(tiled), mFine);
        const Prediction parts = onGrid(tiled, mFine);
        const double sd = rms(asVector(whole.sd));
        CHS_NEAR(rms(asVector(parts.mean) - asVector(whole.mean)) / sd, 0, 0.02);
        CHS_NEAR(rms(asVector(parts.sd) - asVector(whole.sd)) / sd, 0, 0.03);
    }

    void equationsForTheGapsAloneGiveWhatTheSplinesDo_data() {
        QTest::addColumn<double>("noise");
        QTest::addColumn<bool>("wide");
        QTest::addColumn<bool>("spread");
        QTest::newRow("exact cells") << 0.0 << false << false;
        QTest::newRow("noisy cells") << 0.5 << false << false;
        QTest::newRow("a gap where windows end") << 0.0 << true << false;
        QTest::newRow("varying spread") << 0.0 << false << true;
    }

    void equationsForTheGapsAloneGiveWhatTheSplinesDo() {
        QFETCH(double, noise);
        QFETCH(bool, wide);
        QFETCH(bool, spread);
        simulation::Random random(3, 0);
        Problem problem = problemOf({raster("Cells", 2 * side, [&](const Box& box) {
            const bool hidden = wide ? Box{500, 300, 1000, 700}.contains(box)
                                     : std::fmod(box.xMin, 170) < 50 && std::fmod(box.yMin, 130) < 50;
            return hidden ? missing : relief(box) * (spread ? 1 + box.xMin / 400 : 1) + noise * random.normal();
        })});
        problem.outputCellSize = 10;
        FitOptions options = tight();
        options.varyingSpread = spread;
        const Model model = fitted(problem, options);
        const Tiling& tiling = *model.data().tiling;
        Observer observer;
        Workers workers(2, observer);
        const TileFitter fitter(tiling, workers);
        const std::vector<Tile>& tiles = tiling.levels.front().tiles;
        const auto isQuick = [&](const Tile& tile) {
            return (!wide || !tile.boundary.places.empty()) && fitter.fill(0, tile).has_value();
        };
        QVERIFY(std::ranges::any_of(tiles, isQuick));

        // The same cells from the bottom up are no longer the raster's own, so they go by way of the splines.
        const Grid flipped = Grid::affine(2 * side, 2 * side, {0, 10, 0, 0, 0, 10});
        const auto upright = [](const std::vector<double>& values) -> Eigen::ArrayXd {
            return asVector(values).reshaped(2 * side, 2 * side).rowwise().reverse().reshaped();
        };
        const Prediction quick = onGrid(model, mFine);
        const Prediction slow = onGrid(model, flipped);
        const Eigen::ArrayXd sd = upright(slow.sd);
        const Eigen::ArrayXd shifts = asVector(quick.mean).array() - upright(slow.mean);
        const Eigen::ArrayXd widths = asVector(quick.sd).array() - sd;
        QVERIFY(rms(shifts) > 0);
        CHS_NEAR(rms(shifts) / rms(sd), 0, 0.02);
        CHS_NEAR(rms(widths) / rms(sd), 0, 0.03);
    }
};

QTEST_APPLESS_MAIN(TestGaps)
#include "test_gaps.moc"
