// The chance that predictors alone give, scenarios, and classes.
#include "core/api/errors.h"
#include "core/api/scenario.h"
#include "core/math/normal.h"
#include "core/stats/probit_regression.h"
#include "tests/core/jobs.h"

using namespace chs;
using namespace chs::test;

namespace {

const Truth warmth = wavesOf(70, 1);
const Truth unrelated = wavesOf(70, 2);

double chanceOf(const Box& box) {
    return normalCdf(1.2 * warmth(box) - 0.3);
}

// What the predictors leave is a field of unit variance, so the chance is known.
Problem forestCover() {
    Response cover = raster("Cover", 48, [rest = wavesOf(25, 3)](const Box& box) {
        return 1.2 * warmth(box) - 0.3 + rest(box) > 0 ? 1.0 : 0.0;
    });
    cover.family = Family::Presence;
    return problemOf({cover}, {raster<Predictor>("Unrelated", 48, unrelated), raster<Predictor>("Warmth", 48, warmth)});
}

Predictor warmerBy(double step, int side = 48) {
    return raster<Predictor>("Warmer", side, [step](const Box& box) { return warmth(box) + step; });
}

double classAt(const Box& box) {
    static const std::array fields{wavesOf(200, 4), wavesOf(200, 5), wavesOf(200, 6)};
    constexpr std::array codes{11.0, 42.0, 82.0};
    return codes.at(std::ranges::max_element(fields, {}, [&](const Truth& field) { return field(box); }) -
                    fields.begin());
}

} // namespace

class TestSuitability : public QObject {
    Q_OBJECT

private slots:
    // With one indicator the mode is the probit of each group's share, and its variance has a closed form.
    void probitRegressionMeetsItsClosedForm() {
        Observer quiet;
        Workers workers(1, quiet);
        Rng rng(1, 0);
        ProbitCases cases{Eigen::MatrixXf::Ones(20000, 2), Vector(20000), {}};
        for (int i = 0; i < 20000; ++i) {
            cases.columns(i, 0) = i < 10000 ? 0 : 1;
            cases.present[i] = rng.uniform() < (i < 10000 ? 0.3 : 0.8) ? 1 : 0;
            cases.blocks.push_back(i % 200);
        }
        const ProbitFit fit = fitProbit(cases, Vector::Constant(2, 100), workers);
        const double low = cases.present.head(10000).mean();
        CHS_NEAR(fit.effects[1], normalQuantile(low), 1e-4);
        CHS_NEAR(fit.effects.sum(), normalQuantile(cases.present.tail(10000).mean()), 1e-4);
        CHS_NEAR(std::sqrt(fit.covariance(1, 1) * 10000 / (low * (1 - low))) * normalPdf(fit.effects[1]), 1.05, 0.12);
    }

    void theChanceIsCalibratedAndItsPredictorsRanked() {
        Observer quiet;
        const FitResult result = fit(forestCover(), {.suitability = true}, quiet);
        const Prediction map = onGrid(savedAndLoaded(result.model), mapCells, {.component = Component::Suitability});
        QVERIFY(rmseOf(map, onMap(chanceOf)) < 0.06);
        QVERIFY(coverageOf(map, onMap(chanceOf)) > 0.85);
        QCOMPARE(result.importances[0].predictor, 1);
        QVERIFY(result.importances[0].gain > 0.25);
        CHS_NEAR(result.importances[1].gain, 0, 0.03);
    }

    void aModelOfPresenceCellsOwesNothingToTheOutputGrid() {
        Problem problem = forestCover();
        const double slope = fitted(problem, {}).parameter("slope[2]").mean;
        problem.outputCellSize = 100;
        QCOMPARE(fitted(problem, {}).parameter("slope[2]").mean, slope);
    }

    void aScenarioMovesTheChanceAndWidensItsSd() {
        Transcript log;
        const Problem problem = forestCover();
        const Model model = fitted(problem, {.suitability = true});
        const auto under = [&](double step) {
            return onGrid(withPredictors(model, {problem.predictors[0], warmerBy(step)}, square, 1, log), mapCells,
                          {.component = Component::Suitability});
        };
        QCOMPARE(under(0).mean, onGrid(model, mapCells, {.component = Component::Suitability}).mean);
        QVERIFY(log.warnings.empty());
        QVERIFY(rmseOf(under(-1), onMap([](const Box& box) { return normalCdf(1.2 * (warmth(box) - 1) - 0.3); })) <
                0.06);
        QVERIFY(mentions(log.warnings, "of Warmer lies beyond"));
        QVERIFY_EXCEPTION_THROWN(withPredictors(model, {warmerBy(1)}, square, 1, log), InputError);
    }

    void aScenarioMovesAMapByItsSlope_data() {
        QTest::addColumn<int>("side");
        QTest::newRow("exact") << 48;
        QTest::newRow("latent") << 16;
    }

    void aScenarioMovesAMapByItsSlope() {
        QFETCH(int, side);
        Observer quiet;
        const Truth level = [rest = wavesOf(300, 7)](const Box& box) { return 1.5 * warmth(box) + 0.5 * rest(box); };
        Predictor now = warmerBy(0, side);
        now.kind = side == 48 ? PredictorKind::Exact : PredictorKind::Latent;
        const Model model = savedAndLoaded(fitted(problemOf({samplesOf(level, 120, 0.2, 1)}, {now}), {}));
        const Prediction later = onGrid(withPredictors(model, {warmerBy(0.5, side)}, square, 1, quiet), mapCells);
        CHS_NEAR((asVector(later.mean) - asVector(onGrid(model, mapCells).mean)).mean(), 0.75, 0.1);
    }

    void classesGetProbabilitiesThatAddUp() {
        Response points = samplesOf(classAt, 250, 0, 2);
        points.family = Family::Presence;
        points.classes = true;
        const Model model = savedAndLoaded(fitted(problemOf({points}), {}));
        QCOMPARE(model.info().classCodes, (std::vector{11.0, 42.0, 82.0}));
        const Prediction map = onGrid(model, mapCells);
        const Eigen::ArrayXd right = (asVector(map.mean).array() == onMap(classAt).array()).cast<double>();
        QVERIFY(right.mean() > 0.85);
        CHS_NEAR(asVector(map.sd).mean(), 1 - right.mean(), 0.07);
        const Vector sums = asVector(map.classShares[0]) + asVector(map.classShares[1]) + asVector(map.classShares[2]);
        CHS_NEAR((sums.array() - 1).abs().maxCoeff(), 0, 1e-9);

        const Prediction zone = onShapes(model, {Shape::rectangle(square)});
        for (std::size_t k = 0; k < 3; ++k) {
            QVERIFY2(zone.classSds[k][0] > 0.002 && zone.classSds[k][0] < 0.06,
                     qPrintable(QString::number(zone.classSds[k][0])));
            CHS_NEAR(zone.classShares[k][0],
                     (onMap(classAt).array() == model.info().classCodes[k]).cast<double>().mean(),
                     3 * zone.classSds[k][0]);
        }
    }

    void measurementsAreRefusedAsClasses() {
        Response points = samplesOf(warmth, 100, 0.1, 2);
        points.family = Family::Presence;
        points.classes = true;
        QVERIFY_EXCEPTION_THROWN(fitted(problemOf({points}), {}), InputError);
    }
};

QTEST_GUILESS_MAIN(TestSuitability)
#include "test_suitability.moc"
