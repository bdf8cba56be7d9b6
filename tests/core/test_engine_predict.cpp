// Identities that predictions must keep, and the model file.
#include "core/api/errors.h"
#include "tests/core/support.h"

#include <QTemporaryDir>

#include <numeric>
#include <utility>

using namespace chs;
using namespace chs::test;

namespace {

Problem withPredictors() {
    const Waves residual(200, 1);
    const Waves coarse(250, 2);
    const Waves fine(50, 3);
    Rng rng(1, 0);
    auto latent = raster<Predictor>("Coarse", 5, [&](const Box& box) { return coarse.mean(box); });
    latent.kind = PredictorKind::Latent;
    latent.values[7] = missing;
    return problemOf({raster("Cells", 10,
                             [&](const Box& box) {
                                 return 5 + residual.mean(box) + coarse.mean(box) + fine.mean(box) + 0.1 * rng.normal();
                             })},
                     {latent, raster<Predictor>("Fine", 48, [&](const Box& box) { return fine.mean(box); })});
}

// Rounded expected counts in 6 x 6 zones, from a population that varies within them.
Problem census() {
    const Waves people(70, 4);
    const Waves risk(250, 5);
    const auto population = [&](const Box& box) { return 300 * std::exp(people.mean(box)); };
    Response zones;
    zones.family = Family::Counts;
    zones.shapes = cellsOf(Grid::over(square, 6, 6));
    for (const Shape& zone : zones.shapes) {
        double expected = 0;
        for (const Shape& cell : cellsOf(Grid::over(zone.bounds(), 8, 8))) {
            expected += population(cell.bounds()) * 0.01 * std::exp(0.6 * risk.mean(cell.bounds()));
        }
        zones.values.push_back(std::round(expected));
    }
    Problem problem = problemOf({zones});
    problem.exposure = raster<Variable>("People", 48, population);
    return problem;
}

Vector blockMeans(const std::vector<double>& values, Index side, Index blocks) {
    const Index size = side / blocks;
    return Vector::NullaryExpr(blocks * blocks, [&](Index b) {
        return Matrix::Map(values.data(), side, side).block(b % blocks * size, b / blocks * size, size, size).mean();
    });
}

double furthest(const Vector& a, const std::vector<double>& b) {
    return (a - asVector(b)).cwiseAbs().maxCoeff<Eigen::PropagateNaN>();
}

template <typename Action> std::string refusal(const Action& action) {
    try {
        action();
    } catch (const InputError& error) {
        return error.what();
    }
    return {};
}

} // namespace

class TestEnginePredict : public QObject {
    Q_OBJECT

    Model mModel = fitted(withPredictors(), quick(Method::Fast, 60));
    QTemporaryDir mFolder;

    [[nodiscard]] std::string path(const char* name) const { return mFolder.filePath(name).toStdString(); }

private slots:
    void coarseMeansAreAveragesOfFineOnes() {
        const Prediction fine = onGrid(mModel, Grid::over(square, 96, 96));
        for (const int side : {32, 12, 3, 1}) {
            CHS_NEAR(furthest(blockMeans(fine.mean, 96, side), onGrid(mModel, Grid::over(square, side, side)).mean), 0,
                     1e-6);
        }
    }

    void coarseSdsAreThoseOfAveragedDraws() {
        constexpr int draws = 600;
        PredictOptions options;
        options.draws = draws;
        const Prediction fine = onGrid(mModel, Grid::over(square, 48, 48), options);
        for (const int side : {48, 3}) {
            const Prediction coarse = onGrid(mModel, Grid::over(square, side, side));
            Vector squares = Vector::Zero(side * side);
            for (const std::vector<double>& draw : fine.draws) {
                squares += (blockMeans(draw, 48, side) - asVector(coarse.mean)).cwiseAbs2() / draws;
            }
            // An SD from 600 draws has an error of 2.9%, and their mean over nine cells of about 1%.
            CHS_NEAR(squares.cwiseSqrt().cwiseQuotient(asVector(coarse.sd)).mean(), 1, 0.04);
        }
    }

    // Narrow rows in the band, and wide rows as probes, are separate paths to the same variance.
    void cellsAndShapesAgree() {
        for (const Grid& grid :
             {Grid::over({100, 100, 400, 300}, 6, 5), Grid::affine(5, 5, {300, 30, 20, 200, 20, -30})}) {
            const Prediction cells = onGrid(mModel, grid);
            const Prediction shapes = onShapes(mModel, cellsOf(grid));
            CHS_NEAR(furthest(asVector(cells.mean), shapes.mean), 0, 1e-6);
            // The fine variation of shapes is interpolated between sizes.
            CHS_NEAR(furthest(asVector(cells.sd), shapes.sd), 0, 1e-3 * cells.sd[0]);
        }
    }

    void windowsMatchTheWhole() {
        Observer observer;
        for (const int side : {9, 70}) {
            const GridPredictor predictor(mModel, Grid::over(square.grown(1900), side, side), {}, observer);
            const Prediction whole = predictor.predictAll();
            const Prediction part = predictor.predict({1, 3, side - 3, side / 2});
            QVERIFY(std::isnan(whole.mean.front()) && whole.coverage.front() == 0);
            for (int i = 0; i < countOf(part.sd); ++i) {
                const int place = (3 + i / (side - 3)) * side + 1 + i % (side - 3);
                QVERIFY(std::isnan(part.sd[i]) ? std::isnan(whole.sd[place])
                                               : std::abs(part.sd[i] - whole.sd[place]) < 1e-12);
            }
        }
    }

    void componentsAddUp() {
        const Grid grid = Grid::over(square, 30, 30);
        PredictOptions options;
        Vector sum = Vector::Zero(900);
        for (const Component component : {Component::Predictors, Component::Residual}) {
            options.component = component;
            sum += asVector(onGrid(mModel, grid, options).mean);
        }
        CHS_NEAR(furthest(sum, onGrid(mModel, grid).mean), 0, 1e-9);
    }

    void aLatentPredictorFillsItsGapAndKnowsIt() {
        PredictOptions options;
        options.component = Component::LatentPredictor;
        const Predictor given = withPredictors().predictors[0];
        const Prediction back = onGrid(mModel, *given.grid, options);
        CHS_NEAR(back.mean[3], given.values[3], 1e-4);
        CHS_NEAR(back.mean[7], Waves(250, 2).mean(given.grid->cell(2, 1).bounds()), 3 * back.sd[7]);
        QVERIFY(back.sd[7] > 20 * back.sd[3]);
        options.predictor = 1;
        QVERIFY(
            mentions(refusal([&] { onGrid(mModel, *given.grid, options); }), "Predictor 2 of the model is not latent"));
    }

    void errorFreeMeansAreReproduced() {
        const Waves waves(80, 6);
        Response cells = raster("Cells", 12, [&](const Box& box) { return waves.mean(box); });
        cells.noise = Noise::None;
        // Knots that resolve the cells, and knots that are coarser than they are.
        for (const double spacing : {50.0, 200.0}) {
            const Model model = fitted(problemOf({cells}), quick(Method::Fast, spacing));
            CHS_NEAR(furthest(blockMeans(onGrid(model, Grid::over(square, 48, 48)).mean, 48, 12), cells.values), 0,
                     1e-5);
            QVERIFY(asVector(onGrid(model, *cells.grid).sd).maxCoeff() < 2e-3);
        }
        Rng rng(6, 0);
        cells.shapes = cellsOf(*std::exchange(cells.grid, std::nullopt));
        std::ranges::for_each(cells.shapes, [&](Shape& shape) { shape = star(shape.centroid(), 70, rng); });
        CHS_NEAR(furthest(asVector(cells.values), onShapes(fitted(problemOf({cells})), cells.shapes).mean), 0, 1e-5);
    }

    void quantilesAndExceedanceAgree() {
        for (const Model& model : {mModel, fitted(census(), quick(Method::Fast, 100))}) {
            const std::vector<Shape> zone{Shape::rectangle({130, 250, 420, 390}),
                                          Shape::rectangle({5000, 0, 6000, 100}),
                                          Shape::rectangle({1100, 0, 1300, 100})};
            PredictOptions options;
            options.quantiles = {0.9};
            options.threshold = onShapes(model, zone, options).quantiles[0][0];
            const Prediction again = onShapes(model, zone, options);
            CHS_NEAR(again.probability[0], 0.1, 1e-9);
            QVERIFY(std::isnan(again.mean[1]) && again.coverage[1] == 0);
            CHS_NEAR(again.coverage[2], model.info().family == Family::Counts ? 0.5 : 1, 1e-9);
        }
    }

    void countsAggregateOnTheNaturalScale() {
        const Problem problem = census();
        FitOptions options = quick(Method::Fast, 100);
        const Model model = fitted(problem, options);
        const Prediction zones = onShapes(model, problem.responses[0].shapes);
        const Grid grid = Grid::over(square, 48, 48);
        CHS_NEAR(furthest(64 * blockMeans(onGrid(model, grid).total, 48, 6), zones.total), 0, 1e-3);
        CHS_NEAR(asVector(zones.total).sum() / asVector(problem.responses[0].values).sum(), 1, 0.01);

        options.preserveTotals = true;
        const Model preserving = fitted(problem, options);
        CHS_NEAR(furthest(64 * blockMeans(onGrid(preserving, grid).total, 48, 6), problem.responses[0].values), 0,
                 1e-9);
        CHS_NEAR(furthest(4 * blockMeans(onShapes(preserving, cellsOf(Grid::over(square, 12, 12))).total, 12, 6),
                          problem.responses[0].values),
                 0, 1e-9);
    }

    void positiveMeansAreKeptAndTheMapStaysPositive() {
        const Waves waves(150, 7);
        Response rain = raster("Rain", 8, [&](const Box& box) {
            const std::vector<Shape> parts = cellsOf(Grid::over(box, 6, 6));
            return std::accumulate(parts.begin(), parts.end(), 0.0, [&](double sum, const Shape& part) {
                return sum + std::exp(1.5 * waves.mean(part.bounds())) / 36;
            });
        });
        rain.family = Family::Positive;
        rain.noise = Noise::None;
        const Prediction map = onGrid(fitted(problemOf({rain})), Grid::over(square, 48, 48));
        QVERIFY(asVector(map.mean).minCoeff() > 0);
        CHS_NEAR((blockMeans(map.mean, 48, 8).cwiseQuotient(asVector(rain.values)).array() - 1).abs().maxCoeff(), 0,
                 1e-4);
    }

    void aSavedModelPredictsTheSame() {
        FitOptions preserving = quick(Method::Mcmc, 200);
        preserving.preserveTotals = true;
        preserving.sampler = {2, 0, 10, 10};
        PredictOptions options;
        options.draws = 2;
        for (Model model : {mModel, fitted(census(), preserving)}) {
            model.metadata["note"] = std::string("'); DROP TABLE x; --\0\xc3\xa9", 23);
            QFile::remove(QString::fromStdString(path("saved.gpkg")));
            saveModel(model, path("saved.gpkg"));
            const Model loaded = loadModel(path("saved.gpkg"));
            const Prediction before = onGrid(model, Grid::over(square, 60, 60), options);
            const Prediction after = onGrid(loaded, Grid::over(square, 60, 60), options);
            QVERIFY(before.mean == after.mean && before.sd == after.sd && before.draws == after.draws &&
                    before.total == after.total);
            QVERIFY(loaded.metadata == model.metadata && loaded.info().notes == model.info().notes);
            QVERIFY(loaded.parameter("intercept").chains == model.parameter("intercept").chains);
        }
    }

    void anSdTooLargeForMemoryIsRefusedAndTheMeanIsNot() {
        const Waves waves(150, 5);
        const Model model = fitted(problemOf({raster("Hills", 8, [&](const Box& box) { return waves.mean(box); })}));
        // Cells this large need a factorisation of their own.
        const Grid coarse = Grid::over(square, 2, 2);
        PredictOptions options;
        options.memoryLimit = 1e5;
        const std::string message = refusal([&] { onGrid(model, coarse, options); });
        QVERIFY(mentions(message, "GB of memory") && mentions(message, "knot spacing of at least"));
        options.uncertainty = false;
        QVERIFY(onGrid(model, coarse, options).mean == onGrid(model, coarse).mean);
    }

    void aChangedByteIsNoticed() {
        saveModel(mModel, path("changed.gpkg"));
        QFile file(QString::fromStdString(path("changed.gpkg")));
        QVERIFY(file.open(QIODevice::ReadWrite) && file.seek(file.size() / 2 + 100) && file.write("spoilt") == 6);
        file.close();
        QVERIFY(mentions(refusal([&] { loadModel(path("changed.gpkg")); }), "changed.gpkg is damaged"));
    }

    void chainsRunApartMergeIntoOneRun() {
        FitOptions options = quick(Method::Mcmc, 200);
        const auto run = [&](int chains, int first) {
            options.sampler = {chains, first, 20, 30};
            return fitted(withPredictors(), options);
        };
        const Model whole = run(3, 0);
        const Model merged = mergeChains({run(2, 0), run(1, 2)});
        QVERIFY(merged.parameter("slope[1]").chains == whole.parameter("slope[1]").chains);
        QCOMPARE(merged.parameter("slope[1]").rhat, whole.parameter("slope[1]").rhat);
        const Grid grid = Grid::over(square, 20, 20);
        CHS_NEAR(furthest(asVector(onGrid(merged, grid).sd), onGrid(whole, grid).sd), 0, 1e-5);
        QVERIFY(mentions(refusal([&] { mergeChains({whole, merged}); }), "repeats a chain"));
        QVERIFY(mentions(refusal([&] { mergeChains({whole, mModel}); }), "not fitted by MCMC"));
    }
};

QTEST_APPLESS_MAIN(TestEnginePredict)
#include "test_engine_predict.moc"
