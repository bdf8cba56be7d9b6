// Predictors with gaps, skew, thresholds or a sensor's blur, and predictors at points.
#include "core/geometry/inpaint.h"
#include "core/math/normal.h"
#include "core/stats/forest.h"
#include "tests/core/jobs.h"

using namespace chs;
using namespace chs::test;

namespace {

const Truth first = wavesOf(40, 1);
const Truth second = wavesOf(40, 2);
const Truth broad = wavesOf(300, 3);

double interaction(const Box& box) {
    return (first(box) > 0 && second(box) > 0 ? 4 : 0) + 0.3 * broad(box);
}

Problem withInteraction() {
    return problemOf({samplesOf(interaction, 400, 0.3, 1)},
                     {raster<Predictor>("First", 48, first), raster<Predictor>("Second", 48, second)});
}

// By direct sums, where the engine's are separable.
Vector sensedBy(const Vector& fine, int factor, double blur) {
    const Index side = 48 / factor;
    const auto weight = [&](Index part, Index cell) {
        const double at = (static_cast<double>(part) + 0.5) / factor - static_cast<double>(cell);
        return normalCdf(at / blur) - normalCdf((at - 1) / blur);
    };
    return Vector::NullaryExpr(side * side, [&](Index k) {
        const Vector weights = Vector::NullaryExpr(
            fine.size(), [&](Index i) { return weight(i % 48, k % side) * weight(i / 48, k / side); });
        return weights.dot(fine) / weights.sum();
    });
}

} // namespace

class TestPredictors : public QObject {
    Q_OBJECT

private slots:
    void aForestOfNoiseLearnsNothingOutOfBag() {
        Observer quiet;
        Workers workers(2, quiet);
        Rng rng(1, 0);
        const Forest::Features features = rng.normals(3000).reshaped(3, 1000).cast<float>();
        const Vector values = rng.normals(1000);
        const Forest forest(features, values, 60, workers);
        QVERIFY(forest.predict(features, {}, workers).means.dot(values) / 1000 > 0.2);
        CHS_NEAR(forest.leftOut(features, workers).means.dot(values) / 1000, 0, 0.04);
    }

    void aForestLearnsAnInteractionOnAnyNumberOfThreads() {
        const Vector truth = onMap(interaction);
        const Prediction mixed = onGrid(fitted(withInteraction(), {.threads = 1}), mapCells);
        QVERIFY(rmseOf(mixed, truth) <
                0.75 * rmseOf(onGrid(fitted(withInteraction(), {.trees = false}), mapCells), truth));
        QVERIFY(coverageOf(mixed, truth) > 0.9);
        QCOMPARE(onGrid(fitted(withInteraction(), {.threads = 2}), mapCells).mean, mixed.mean);
    }

    void theMixtureIsOneModel() {
        const Model model = fitted(withInteraction(), {});
        const Prediction fine = onGrid(model, mapCells);
        QCOMPARE(onGrid(savedAndLoaded(model), mapCells).sd, fine.sd);
        const Prediction coarse = onGrid(model, Grid::over(square, 12, 12));
        CHS_NEAR((asVector(coarse.mean) - blocksOf(asVector(fine.mean), 4)).cwiseAbs().maxCoeff(), 0, 1e-3);
        const Vector parts = asVector(onGrid(model, mapCells, {.component = Component::Predictors}).mean) +
                             asVector(onGrid(model, mapCells, {.component = Component::Residual}).mean);
        CHS_NEAR((parts - asVector(fine.mean)).cwiseAbs().maxCoeff(), 0, 1e-4);
    }

    void theMixtureHasTheSameMeanWithoutItsSd() {
        const Model model = fitted(withInteraction(), {});
        for (const Grid& grid : {mapCells, Grid::over(square, 4, 4)}) {
            QCOMPARE(onGrid(model, grid, {.uncertainty = false}).mean, onGrid(model, grid).mean);
        }
    }

    void theSdFollowsThePredictorsFarFromThePoints() {
        // The noise is ten times as large where the first predictor is high. No point lies in the eastern third.
        Rng rng(5, 0);
        const auto level = [](const Box& box) { return first(box) > 0 ? 5.0 : 0.5; };
        Response samples = samplesOf([&](const Box& box) { return level(box) * (1 + rng.normal() / 4); }, 600, 0, 1);
        for (std::size_t k = 0; k < samples.values.size(); ++k) {
            samples.values[k] = samples.shapes[k].centroid().x > 800 ? missing : samples.values[k];
        }
        Problem problem = problemOf({samples}, {raster<Predictor>("First", 48, first)});
        problem.outputExtent = square;
        const Eigen::ArrayXd east = onMap([](const Box& box) { return box.xMin > 900 ? 1.0 : 0.0; });
        const Eigen::ArrayXd high = east * (onMap(first).array() > 0.3).cast<double>();
        const Eigen::ArrayXd low = east * (onMap(first).array() < -0.3).cast<double>();
        const auto lowOverHigh = [&](const FitOptions& options) {
            const Eigen::ArrayXd sd = asVector(onGrid(fitted(problem, options), mapCells).observationSd);
            return (sd * low).sum() / low.sum() / ((sd * high).sum() / high.sum());
        };
        QVERIFY(lowOverHigh({}) < 0.7 * lowOverHigh({.trees = false}));
    }

    void aForestOverCellsKeepsTheirMeans() {
        const Vector truth = onMap([](const Box& box) { return std::abs(first(box)) * (second(box) > 0 ? 2 : -1); });
        const Problem problem = problemOf({cellsWith(blocksOf(truth, 2))}, withInteraction().predictors);
        const Prediction map = onGrid(fitted(problem, {}), mapCells);
        QVERIFY(rmseOf(map, truth) < 0.95 * rmseOf(onGrid(fitted(problem, {.trees = false}), mapCells), truth));
        CHS_NEAR((blocksOf(asVector(map.mean), 2) - blocksOf(truth, 2)).cwiseAbs().maxCoeff(), 0, 0.02);
    }

    void aSkewedPredictorIsNotExtrapolatedIntoNonsense() {
        const Truth people = [](const Box& box) { return std::exp(2 * first(box)); };
        const Truth level = [&](const Box& box) { return 3 * std::log1p(people(box)) + broad(box); };
        const Prediction map = onGrid(
            fitted(problemOf({samplesOf(level, 45, 0.5, 2)}, {raster<Predictor>("People", 48, people)}), {}), mapCells);
        QVERIFY(rmseOf(map, onMap(level)) < 1);
        QVERIFY(std::ranges::max(map.mean) < 1.3 * onMap(level).maxCoeff());
    }

    void aStraightEffectOfASkewedPredictorStaysStraight() {
        const Truth people = [](const Box& box) { return std::exp(first(box)); };
        const Truth level = [&](const Box& box) { return 2 * people(box) + broad(box); };
        const Model model =
            fitted(problemOf({samplesOf(level, 45, 0.2, 2)}, {raster<Predictor>("People", 48, people)}), {});
        CHS_NEAR(model.parameter("slope[1]").mean, 2, 0.15);
    }

    void aClippedPredictorIsAsUsefulAsAWholeOne() {
        const Truth level = [](const Box& box) { return 3 * first(box) + 0.5 * broad(box); };
        const Truth west = [](const Box& box) { return box.xMax <= 600 ? first(box) : missing; };
        const Prediction map = onGrid(
            fitted(problemOf({samplesOf(level, 120, 0.2, 3)}, {raster<Predictor>("West", 48, west)}), {}), mapCells);
        const Vector errors = asVector(map.mean) - onMap(level);
        const Eigen::ArrayX<bool> known = onMap(west).array().isFinite();
        QVERIFY(std::sqrt(Summary(known.select(errors.cwiseAbs2(), missing)).mean) < 0.25);
        QVERIFY(coverageOf(map, onMap(level)) > 0.9);
    }

    void aPredictorInOneCornerLeavesTheRestOfTheMapAlone() {
        const Response samples = samplesOf(first, 900, 0.02, 1);
        const auto corner = raster<Predictor>(
            "Corner", 48, [](const Box& box) { return box.xMax + box.yMax < 500 ? first(box) : missing; });
        const auto error = [&](const Problem& problem) {
            return rmseOf(onGrid(fitted(problem, {}), mapCells), onMap(first));
        };
        CHS_NEAR(error(problemOf({samples}, {corner})) / error(problemOf({samples})), 1, 0.4);
    }

    void aForestFromADryCornerLeavesTheRainElsewhere() {
        const auto rain = [](const Box& box) { return box.xMin < 600 ? 0 : (box.xMin - 600) * (2 + broad(box)) / 100; };
        const auto west =
            raster<Predictor>("West", 48, [](const Box& box) { return box.xMin < 500 ? first(box) : missing; });
        const Prediction map = onGrid(fitted(problemOf({samplesOf(rain, 300, 0.01, 1)}, {west}), {}), mapCells);
        CHS_NEAR(asVector(map.mean).mean() / onMap(rain).mean(), 1, 0.05);
    }

    void theErrorOfInpaintingGrowsIntoAGap() {
        Observer quiet;
        Workers workers(1, quiet);
        const Truth field = wavesOf(100, 4);
        const Vector truth = onMap(field);
        const Vector holed =
            onMap([&](const Box& box) { return square.grown(-400).contains(box) ? missing : field(box); });
        Surface surface = Surface::of(mapCells, holed);
        const Surface errors = inpaint(surface, workers);
        for (Index i = 0; i < truth.size(); ++i) {
            QCOMPARE(errors.values[i] > 0, std::isnan(holed[i]));
            QVERIFY(std::abs(surface.values[i] - truth[i]) <= 4 * errors.values[i] + 1e-6);
        }
        QVERIFY(errors.values[24 * 48 + 24] > 1.2 * errors.values[24 * 48 + 16]);
    }

    void dozensOfFieldsKeepTheirOwnValues() {
        Rng rng(5, 0);
        Response sites = samplesOf(broad, 300, 0.1, 5);
        for (Shape& site : sites.shapes) {
            site.parts[0][0].x += 10 * rng.uniform();
        }
        std::vector<Predictor> fields(24);
        for (Predictor& field : fields) {
            const Vector values = rng.normals(300);
            field.shapes = sites.shapes;
            field.values.assign(values.begin(), values.end());
        }
        const Vector truth = asVector(sites.values) + 2 * asVector(fields[3].values);
        sites.values.assign(truth.begin(), truth.end());
        std::fill(sites.values.begin() + 200, sites.values.end(), missing);
        const Model model = savedAndLoaded(fitted(problemOf({sites}, fields), {}));
        QVERIFY(rmseOf(onShapes(model, {sites.shapes.begin() + 200, sites.shapes.end()}), truth.tail(100)) < 0.4);
        CHS_NEAR(Summary(asVector(onGrid(model, mapCells).sd)).mean, 2, 0.8);
    }

    void aSensorsBlurIsLearntAndUndone() {
        const Truth band = wavesOf(25, 6);
        const Vector truth = 2 * onMap(band) + onMap(broad);
        Problem problem = problemOf({cellsWith(sensedBy(truth, 3, 0.42))}, {raster<Predictor>("Band", 48, band)});
        Transcript log;
        const double learnt = rmseOf(onGrid(fit(problem, {}, log).model, mapCells), truth);
        QVERIFY2(mentions(log.notes, "SD of 0.4"), log.notes.c_str());
        problem.responses[0].blur = 0;
        QVERIFY(learnt < 0.2 * rmseOf(onGrid(fitted(problem, {}), mapCells), truth));
    }

    void exactMeansAreNotTakenForBlurred() {
        const Truth band = wavesOf(25, 6);
        const Vector cells = blocksOf(2 * onMap(band) + onMap(first), 3);
        const Prediction map =
            onGrid(fitted(problemOf({cellsWith(cells)}, {raster<Predictor>("Band", 48, band)}), {}), mapCells);
        CHS_NEAR((blocksOf(asVector(map.mean), 3) - cells).cwiseAbs().maxCoeff(), 0, 0.02);
    }

    void aDirectionIsFoundUnasked() {
        const Truth ridges = [waves = Waves(50, 7)](const Box& box) {
            const double across = (box.xMin + box.yMin) / std::numbers::sqrt2;
            const double along = (box.xMin - box.yMin) / std::numbers::sqrt2 / 6;
            return waves.mean({across, along, across, along});
        };
        QVERIFY(fitted(problemOf({samplesOf(ridges, 200, 0.1, 7)}), {}).parameter("anisotropy_ratio").mean > 2.5);
        const std::vector<ParameterSummary> even =
            fitted(problemOf({samplesOf(wavesOf(150, 8), 100, 0.3, 7)}), {}).info().parameters;
        QCOMPARE(std::ranges::count(even, "anisotropy_ratio", &ParameterSummary::name), 0);
    }
};

QTEST_GUILESS_MAIN(TestPredictors)
#include "test_predictors.moc"
