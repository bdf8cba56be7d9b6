// Sources that disagree.
#include "core/infer/stacking.h"
#include "core/rules/splines.h"
#include "core/stats/weights.h"
#include "tests/core/gauges.h"

using namespace chs;
using namespace chs::test;

namespace {

constexpr double trueWeight = 0.5;

// Gauges and a grid as the conditional form has them, and the true means of the grid's cells.
std::pair<Problem, Response> withVaryingSource(std::uint64_t seed) {
    constexpr double side = 50;
    const Map residual = wavy(300, 100 + seed);
    const Map seen = [pattern = wavy(100, 200 + seed)](const Box& box) {
        const Point corner{side * std::floor(box.xMin / side + 1e-9), side * std::floor(box.yMin / side + 1e-9)};
        return 3 + 2 * pattern({corner.x, corner.y, corner.x + side, corner.y + side});
    };
    const Map truth = [&](const Box& box) { return trueWeight * seen(box) + residual(box) / 2; };
    Response grid = raster("Grid", 24, seen);
    grid.bias = Bias::Varying;
    Problem problem =
        problemOf({gauges(45, seed, [&](const Box& box, Rng& rng) { return truth(box) + rng.normal() / 5; }), grid});
    problem.outputCellSize = side;
    return {problem, raster("", 24, truth)};
}

} // namespace

class TestFusion : public QObject {
    Q_OBJECT

private slots:
    void aConstantBiasIsFoundWhereItIsTrue() {
        const Map truth = wavy(120, 1);
        Rng rng(2, 0);
        const Response grid = raster("Grid", 20, [&](const Box& box) { return truth(box) + 2 + 0.4 * rng.normal(); });
        const Model model = fitted(problemOf({noisyGauges(truth), grid}), quick(Method::Fast, 30));
        QVERIFY(model.data().useOf(1) == SourceUse::Joint);
        CHS_NEAR(model.parameter("bias[2]").mean, 2, 3 * model.parameter("bias[2]").sd);
    }

    void aSourceNeverMakesTheMapWorse_data() {
        QTest::addColumn<double>("scale");
        QTest::addColumn<double>("gain");
        QTest::newRow("useless") << 0.0 << 1.03;
        QTest::newRow("mis-scaled") << 3.0 << 0.7;
        QTest::newRow("opposite") << -1.0 << 0.9;
    }

    void aSourceNeverMakesTheMapWorse() {
        QFETCH(double, scale);
        QFETCH(double, gain);
        const Map truth = wavy(120, 1);
        const Map error = wavy(400, 2);
        const Response grid = raster("Grid", 24, [&](const Box& box) { return 5 + scale * truth(box) + error(box); });
        const Model fused = fitted(problemOf({noisyGauges(truth), grid}), quick(Method::Fast, 50));
        QVERIFY(fused.data().useOf(1) != SourceUse::Joint);
        QVERIFY(errorOf(fused, truth) < gain * errorOf(fitted(problemOf({noisyGauges(truth)})), truth));
    }

    void aFewCellsAreJudgedByManyStations() {
        const Waves ground(150, 1);
        const Waves other(150, 2);
        Rng rng(1, 0);
        Response stations;
        for (int k = 0; k < 150; ++k) {
            const Point at{1200 * rng.uniform(), 1200 * rng.uniform()};
            stations.shapes.push_back(Shape::point(at));
            stations.values.push_back(ground.mean({at.x, at.y, at.x, at.y}) + rng.normal() / 5);
        }
        const Response unrelated = raster("Unrelated", 10, [&](const Box& box) { return 3 * other.mean(box); });
        const Response truth = raster("", 24, [&](const Box& box) { return ground.mean(box); });
        const auto error = [&](const Problem& problem) {
            return (asVector(onGrid(fitted(problem), *truth.grid).mean) - asVector(truth.values)).norm();
        };
        CHS_NEAR(error(problemOf({stations, unrelated})) / error(problemOf({stations})), 1, 0.05);
    }

    void theWeightOfAFitGoesFromWhatIsExpectedToWhatIsBest() {
        // The errors e + 3 g / 4 and e - g / 4 cancel g at a weight of a quarter, whose variance is 1 / n.
        for (const int count : {4, 40, 4000}) {
            const Vector e = Vector::Ones(count);
            const Vector g = Vector::NullaryExpr(count, [](Index i) { return i % 2 == 0 ? 1.0 : -1.0; });
            const double prior = 1 / squared(rules::sourceWeightSd);
            CHS_NEAR(stackingWeight(e + 0.75 * g, e - 0.25 * g, 0.9), (0.25 * count + 0.9 * prior) / (count + prior),
                     1e-12);
        }
        QCOMPARE(stackingWeight(Vector::Constant(3, missing), Vector::Ones(3), 0.9), 0.9);
    }

    void aStackedMapIsTheMeanOfItsTwoFits() {
        Problem problem = withVaryingSource(1).first;
        problem.predictors = {raster<Predictor>("Height", 24, wavy(150, 9))};
        FitOptions options = quick(Method::Fast, 100);
        options.trees = false;
        ModelData unadjusted = fitted(problem, options).data();
        unadjusted.adjustments.reset();
        const Model rich(std::make_shared<ModelData>(unadjusted));
        problem.responses.pop_back();
        const Model plain = fitted(problem, options);
        QVERIFY(canStack(rich.data(), plain.data()) && !canStack(plain.data(), rich.data()));
        QVERIFY(!canStack(rich.data(), fitted(problem, quick(Method::Fast, 150)).data()));
        const auto data = std::make_shared<ModelData>(rich.data());
        stack(*data, plain.data(), 0.3);
        const auto map = [](const Model& model) { return asVector(onGrid(model, Grid::over(square, 24, 24)).mean); };
        CHS_NEAR((map(Model(data)) - 0.3 * map(rich) - 0.7 * map(plain)).norm(), 0, 1e-8);
    }

    void anExtremeThatNoStationSeesIsKeptWithAWideSd() {
        const Map truth = wavy(120, 1);
        const Map error = wavy(100, 2);
        Response points = noisyGauges(truth, 60);
        const Box corner{1050, 1050, 1200, 1200};
        for (std::size_t i = 0; i < points.shapes.size(); ++i) {
            points.values[i] = corner.grown(100).contains(points.shapes[i].bounds()) ? missing : points.values[i];
        }
        const Response grid = raster(
            "Grid", 24, [&](const Box& box) { return truth(box) + error(box) + (corner.contains(box) ? 40 : 0); });
        const Model model = fitted(problemOf({points, grid}));
        // The stations cannot tell a storm from a fault of the grid, so the SD is of the storm's own size.
        const Prediction inCorner = onShapes(model, {Shape::rectangle(corner)});
        QVERIFY(inCorner.mean[0] > truth(corner) + 20);
        QVERIFY(inCorner.sd[0] > 15);

        const Grid elsewhere = Grid::over({0, 0, 900, 1200}, 18, 24);
        const auto errorElsewhere = [&](const Model& each) {
            const Vector truths = Vector::NullaryExpr(18 * 24, [&](Index i) {
                const Point at = Supports(elsewhere).centre(i);
                return truth({at.x - 25, at.y - 25, at.x + 25, at.y + 25});
            });
            return (asVector(onGrid(each, elsewhere).mean) - truths).norm();
        };
        QVERIFY(errorElsewhere(model) < errorElsewhere(fitted(problemOf({points}))));
    }

    void aSourceThatOnlyShowsFarFromTheGaugesIsKept() {
        const Map truth = wavy(400, 1);
        Response town = noisyGauges(truth, 60);
        Rng rng(3, 0);
        for (Shape& place : town.shapes) {
            const Point at{300 + 400 * rng.uniform(), 300 + 400 * rng.uniform()};
            place = Shape::point(at);
            town.values[&place - town.shapes.data()] = truth(place.bounds()) + rng.normal() / 10;
        }
        const Response grid = raster("Grid", 24, [&](const Box& box) { return 2 * truth(box) + rng.normal() / 4; });
        Problem alone = problemOf({town});
        alone.outputExtent = square;
        const FitOptions options = quick(Method::Fast, 60);
        const Model fused = fitted(problemOf({town, grid}), options);
        QVERIFY(fused.data().useOf(1) == SourceUse::Predictor);
        QVERIFY(errorOf(fused, truth) < errorOf(fitted(alone, options), truth));
    }

    // A weather model's dry cells hold traces, and not zeros.
    void aGridOfRainWithTracesLeavesTheMapOnItsGauges() {
        const Map field = wavy(250, 3);
        const Map truth = [&](const Box& box) { return 4 * squared(std::max(field(box), 0.0)); };
        Response rain =
            gauges(60, 1, [&](const Box& box, Rng& rng) { return truth(box) * std::exp(rng.normal() / 4); });
        Response grid = raster("Grid", 12, [&](const Box& box) { return truth(box) + 1e-9; });
        rain.family = grid.family = Family::Positive;
        grid.bias = Bias::Constant;
        const double alone = errorOf(fitted(problemOf({rain})), truth);
        for (const Noise noise : {Noise::Automatic, Noise::None}) {
            grid.noise = noise;
            const double fused = errorOf(fitted(problemOf({rain, grid}), quick(Method::Fast, 33)), truth);
            qInfo("%.3f beside %.3f", fused, alone);
            QVERIFY(fused < alone);
        }
    }

    void aPeakThatOnlyTheGridShowsRaisesNoWarning() {
        const Map truth = [calm = wavy(200, 1)](const Box& box) {
            return calm(box) +
                   30 * std::exp(-(squared(box.xMin + box.xMax - 2100) + squared(box.yMin + box.yMax - 2100)) / 4e4);
        };
        Response points = noisyGauges(truth);
        std::ranges::replace_if(
            points.values, [](double value) { return value > 3; }, missing);
        Response grid = raster("Grid", 24, truth);
        grid.bias = Bias::Constant;
        const Model model = fitted(problemOf({points, grid}), quick(Method::Fast, 25));
        QVERIFY(asVector(onGrid(model, *grid.grid).mean).maxCoeff() > 20);
        QVERIFY(
            std::ranges::none_of(model.info().warnings, [](auto& text) { return text.starts_with("The map runs"); }));
    }

    void aVaryingSourceIsCalibrated() {
        constexpr int sets = 24;
        Eigen::ArrayXd scores(sets);
        double inside = 0;
        for (int seed = 0; seed < sets; ++seed) {
            const auto [problem, truth] = withVaryingSource(seed);
            const Model model = fitted(problem, quick(Method::Fast, 100));
            const ParameterSummary weight = model.parameter("weight[2]");
            scores[seed] = (weight.mean - trueWeight) / weight.sd;
            const Prediction map = onGrid(model, *truth.grid);
            inside += ((asVector(map.mean) - asVector(truth.values)).array().abs() < 1.96 * asVector(map.sd).array())
                          .cast<double>()
                          .mean();
        }
        const double spread = std::sqrt(scores.square().mean());
        qInfo("95%% intervals cover %.3f; the weight's z has mean %.2f and RMS %.2f", inside / sets, scores.mean(),
              spread);
        // Three standard errors for the weight.
        QVERIFY(std::abs(scores.mean()) < 3 / std::sqrt(sets) && std::abs(spread - 1) < 3 / std::sqrt(2 * sets));
        CHS_NEAR(inside / sets, 0.95, 0.035);
    }

    void aVaryingBiasIsMappedAlsoFromASavedModel() {
        const Map truth = wavy(120, 1);
        const Map bias = wavy(500, 2);
        Response grid = raster("Grid", 24, [&](const Box& box) { return truth(box) + 3 + bias(box); });
        grid.bias = Bias::Varying;
        const QTemporaryDir folder;
        const std::string path = folder.filePath("model.gpkg").toStdString();
        saveModel(fitted(problemOf({noisyGauges(truth, 60), grid})), path);
        const Model model = loadModel(path);
        PredictOptions options;
        options.component = Component::Bias;
        options.source = 1;
        const Prediction map = onGrid(model, *grid.grid, options);
        const Vector real = asVector(raster("", 24, bias).values).array() + 3;
        const Eigen::ArrayXd errors = asVector(map.mean) - real;
        QVERIFY(errors.matrix().norm() < 0.5 * (real.array() - real.mean()).matrix().norm());
        QVERIFY((errors.abs() < 1.96 * asVector(map.sd).array()).cast<double>().mean() > 0.85);
        CHS_NEAR(model.parameter("bias[2]").mean, real.mean(), 3 * model.parameter("bias[2]").sd);
        QVERIFY(model.info().predictorNames.empty());
    }

    void aGridAheadOfStationsIsCalledTheTruth() {
        const Map truth = wavy(200, 1);
        Transcript transcript;
        fit(problemOf({raster("Grid", 8, truth), noisyGauges(truth, 20)}), quick(Method::Fast, 100), transcript);
        QVERIFY(mentions(transcript.notes, "taken as the truth"));
    }

    void aVaryingSourceAgreesWithMcmc() { compareWithMcmc(withVaryingSource(1).first); }
};

QTEST_APPLESS_MAIN(TestFusion)
#include "test_fusion.moc"
