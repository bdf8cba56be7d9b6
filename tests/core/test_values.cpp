// Values that are zero, censored, bounded or wild.
#include "core/api/errors.h"
#include "core/infer/false_zeros.h"
#include "core/model/model_data.h"
#include "tests/core/gauges.h"

using namespace chs;
using namespace chs::test;

namespace {

// Data as the family itself has them, from t = field + noise.
Response drawn(Family family, std::uint64_t seed, int count) {
    const Map field = wavy(200, seed);
    Response response = gauges(count, seed + static_cast<std::uint64_t>(count), [&](const Box& box, Rng& rng) {
        const double t = field(box) + rng.normal() / 4;
        return family == Family::Rain ? 3 * squared(std::max(t + 0.2, 0.0)) : 10 + 40 * normalCdf(t);
    });
    if (family == Family::Rain) {
        response.family = Family::Positive;
    } else {
        response.range = {10, 50};
    }
    return response;
}

} // namespace

class TestValues : public QObject {
    Q_OBJECT

    static void addFamilies() {
        QTest::addColumn<int>("family");
        QTest::newRow("rain") << static_cast<int>(Family::Rain);
        QTest::newRow("bounded") << static_cast<int>(Family::Bounded);
    }

private slots:
    void theMomentsOfTheSquareLinkAreThoseOfQuadrature() {
        for (const double mean : {-1.5, -0.2, 0.0, 0.7, 4.0}) {
            for (const int power : {1, 2, 4}) {
                double sum = 0;
                for (int k = 0; k < 20000; ++k) {
                    const double t = (k + 0.5) / 2000;
                    sum += std::pow(t, power) * normalPdf((t - mean) / 0.6) / 0.6 / 2000;
                }
                CHS_NEAR(squareMoment(power, mean, 0.36) / sum, 1, 1e-5);
            }
            CHS_NEAR(linkLocation(Link::Square, linkMean(Link::Square, mean, 0.36), 0.36), mean, 1e-6);
        }
    }

    void aRasterOfMostlyTracesGivesTheMapOfOneWithZeros() {
        const Map field = wavy(250, 3);
        const auto mapWith = [&](double trace) {
            Response cells =
                raster("Rain", 12, [&](const Box& box) { return field(box) > 0 ? 4 * squared(field(box)) : trace; });
            cells.family = Family::Positive;
            return Vector(asVector(onGrid(fitted(problemOf({cells})), Grid::over(square, 24, 24)).mean));
        };
        CHS_NEAR((mapWith(1e-9) - mapWith(0)).norm(), 0, 1e-9);
    }

    void newValuesAreCalibrated_data() { addFamilies(); }
    void newValuesAreCalibrated() {
        QFETCH(int, family);
        constexpr int sets = 6;
        constexpr int fresh = 300;
        PredictOptions options;
        options.quantiles = {0.025, 0.975};
        options.threshold = 0;
        double inside = 0;
        double excess = 0;
        for (int seed = 1; seed <= sets; ++seed) {
            const Model model =
                fitted(problemOf({drawn(static_cast<Family>(family), seed, 120)}), quick(Method::Fast, 80));
            QVERIFY(model.data().spec.reference().family == static_cast<Family>(family));
            const Response others = drawn(static_cast<Family>(family), seed, fresh);
            const Prediction said = onShapes(model, others.shapes, options);
            const Eigen::ArrayXd values = asVector(others.values);
            inside += (values >= asVector(said.observationQuantiles[0]).array() &&
                       values <= asVector(said.observationQuantiles[1]).array())
                          .cast<double>()
                          .mean() /
                      sets;
            excess += (asVector(said.mean).sum() / values.sum() - 1) / sets;
        }
        qInfo("95%% intervals cover %.3f, and means are off by %.3f", inside, excess);
        // An interval that ends at zero holds all the dry values, so rain may cover more.
        QVERIFY(inside > 0.925 && inside < 0.985 && std::abs(excess) < 0.06);
    }

    void theFastMethodAgreesWithMcmc_data() { addFamilies(); }
    void theFastMethodAgreesWithMcmc() {
        QFETCH(int, family);
        compareWithMcmc(problemOf({drawn(static_cast<Family>(family), 1, 120)}));
    }

    void rainCellsAreAveragedBackAndDryOnesStayDry() {
        const Map field = wavy(200, 3);
        const Response fine = raster("", 48, [&](const Box& box) { return 5 * squared(std::max(field(box), 0.0)); });
        const auto blocks = [](const std::vector<double>& values) {
            return Vector(Vector::NullaryExpr(144, [&](Index b) {
                return Matrix::Map(values.data(), 48, 48).block<4, 4>(b % 12 * 4, b / 12 * 4).mean();
            }));
        };
        const Vector given = blocks(fine.values);
        Response cells = raster("Radar", 12, field);
        cells.values.assign(given.begin(), given.end());
        cells.family = Family::Positive;
        PredictOptions options;
        options.threshold = 0;
        const Model model = fitted(problemOf({cells}));
        const Prediction map = onGrid(model, *fine.grid, options);
        QVERIFY(model.info().family == Family::Positive && asVector(map.mean).minCoeff() >= 0);
        CHS_NEAR((blocks(map.mean) - given).norm() / given.norm(), 0, 1e-3);
        for (const std::vector<double>& figure : {map.mean, map.sd, map.probability}) {
            QCOMPARE((given.array() == 0).select(blocks(figure), 0).maxCoeff(), 0.0);
        }
        const Eigen::ArrayXd wet = (asVector(fine.values).array() > 0).cast<double>();
        CHS_NEAR((asVector(map.probability).array() - wet).square().mean(), 0, 0.06);
    }

    void aLoneShowerStaysWhereItFell() {
        Response radar = raster("Radar", 8, [](const Box& /*box*/) { return 0; });
        radar.values[27] = 50;
        radar.family = Family::Positive;
        Transcript transcript;
        const Model model = fit(problemOf({radar}), quick(Method::Fast, 75), transcript).model;
        QVERIFY2(transcript.warnings.empty(), transcript.warnings.c_str());
        CHS_NEAR((asVector(onGrid(model, *radar.grid).mean) - asVector(radar.values)).norm(), 0, 1e-4);
        CHS_NEAR(onShapes(model, {Shape::polygon({{0, 0}, {1200, 0}, {1200, 1200}, {0, 1200}})}).mean[0], 50.0 / 64,
                 1e-4);
    }

    void aSavedModelKeepsDryCellsDry() {
        Response radar = raster("Radar", 8, [](const Box& box) { return std::max(box.xMin - 600, 0.0); });
        radar.family = Family::Positive;
        const QTemporaryDir folder;
        const std::string path = folder.filePath("model.gpkg").toStdString();
        saveModel(fitted(problemOf({radar}), quick(Method::Fast, 150)), path);
        CHS_NEAR((asVector(onGrid(loadModel(path), *radar.grid).mean) - asVector(radar.values)).norm(), 0, 1e-3);
    }

    // So smooth a field draws the search to where the sweeps run away.
    void rainThatFollowsAFormulaIsMapped() {
        Response radar = raster("Radar", 8, [](const Box& box) { return squared(std::max(box.xMin / 150 - 4, 0.0)); });
        radar.family = Family::Positive;
        radar.noise = Noise::Constant;
        const Vector map = asVector(onGrid(fitted(problemOf({radar}), quick(Method::Fast, 75)), *radar.grid).mean);
        CHS_NEAR((map - asVector(radar.values)).norm() / asVector(radar.values).norm(), 0, 0.02);
    }

    void aNearlyDryGaugeDoesNotBlowTheMapUp() {
        const Map field = wavy(200, 2);
        Response rain = gauges(20, 1, [&](const Box& box, Rng& /*rng*/) { return 4 * std::exp(field(box) / 2); });
        rain.family = Family::Positive;
        const FitOptions options = quick(Method::Fast, 100);
        QVERIFY(fitted(problemOf({rain}), options).data().spec.reference().family == Family::Positive);
        rain.values[3] = 1e-6;
        const Prediction map = onGrid(fitted(problemOf({rain}), options), Grid::over(square, 12, 12));
        QVERIFY(asVector(map.mean).maxCoeff() < 1.5 * asVector(rain.values).maxCoeff());
    }

    void aNearlyDryCellDoesNotEither() {
        const Map field = wavy(200, 2);
        const Map truth = [&](const Box& box) { return 4 * std::exp(field(box) / 2); };
        Response cells = raster("Satellite", 12, truth);
        cells.family = Family::Positive;
        cells.values[40] = 1e-5;
        const Model model = fitted(problemOf({cells}));
        QVERIFY(model.info().family == Family::Positive && model.info().converged);
        QVERIFY(asVector(onGrid(model, Grid::over(square, 24, 24)).mean).maxCoeff() <
                1.5 * asVector(cells.values).maxCoeff());
    }

    void theShareOfFalseZerosHasItsClosedForm() {
        // With one chance p for all, s + (1 - s) p is the share of zeros.
        std::vector<bool> zero(200, false);
        std::fill_n(zero.begin(), 30, true);
        CHS_NEAR(falseZeroShare(zero, std::vector(200, 0.05)), (0.15 - 0.05) / 0.95, 1e-8);
        QCOMPARE(falseZeroShare(zero, std::vector(200, 0.13)), 0.0);
    }

    void blockedGaugesAreAllowedForInNewMeasurements() {
        const Map field = wavy(250, 5);
        const auto readings = [&](std::uint64_t seed, double blocked) {
            Response rain = gauges(300, seed, [&](const Box& box, Rng& rng) {
                const double value = squared(std::max(1.2 + field(box) + 0.15 * rng.normal(), 0.0));
                return rng.uniform() < blocked ? 0 : value;
            });
            rain.family = Family::Positive;
            return rain;
        };
        const FitOptions options = quick(Method::Fast, 100);
        QCOMPARE(fitted(problemOf({readings(1, 0)}), options).data().errors.front().falseZeros, 0.0);
        const QTemporaryDir folder;
        const std::string path = folder.filePath("model.gpkg").toStdString();
        saveModel(fitted(problemOf({readings(1, 0.08)}), options), path);
        const Model model = loadModel(path);
        PredictOptions wanted;
        wanted.quantiles = {0.025};
        const Response fresh = readings(2, 0.08);
        const Vector lower = asVector(onShapes(model, fresh.shapes, wanted).observationQuantiles.front());
        QVERIFY(model.data().errors.front().falseZeros > 0);
        // The binomial SD of that share is 0.009.
        QVERIFY((asVector(fresh.values).array() < lower.array()).cast<double>().mean() < 0.025 + 2 * 0.009);
    }

    void blockedGaugesDoNotDryTheMap() {
        const Map field = wavy(250, 5);
        const Map truth = [&](const Box& box) { return squared(std::max(1.5 + field(box), 0.0)); };
        Response rain =
            gauges(200, 1, [&](const Box& box, Rng& rng) { return truth(box) * std::exp(rng.normal() / 10); });
        rain.family = Family::Positive;
        for (std::size_t i = 0; i < rain.values.size(); i += 10) {
            rain.values[i] = 0;
        }
        const FitOptions options = quick(Method::Fast, 100);
        const Model model = fitted(problemOf({rain}), options);
        CHS_NEAR(model.data().errors.front().falseZeros, 0.1, 0.03);
        // A line is never taken for blocked, and one of a millimetre measures what a point does.
        for (Shape& shape : rain.shapes) {
            const Point at = shape.centroid();
            shape = Shape::line({at, {at.x + 1e-3, at.y}});
        }
        const double pulled = errorOf(fitted(problemOf({rain}), options), truth);
        QVERIFY2(errorOf(model, truth) < 0.85 * pulled, qPrintable(QString::number(pulled)));
    }

    void aDryDayIsAnAnswer() {
        Response dry = gauges(30, 1, [](const Box& /*box*/, Rng& /*rng*/) { return 0; });
        dry.family = Family::Positive;
        Response radar = raster("Radar", 12, [](const Box& box) { return box.xMin < 200 ? 0.3 : 0; });
        radar.family = Family::Positive;
        for (const Problem& problem : {problemOf({dry}), problemOf({dry, radar})}) {
            CHS_NEAR(asVector(onGrid(fitted(problem, quick(Method::Fast, 100)), *radar.grid).mean).maxCoeff(), 0, 1e-9);
        }
    }

    void limitsAreBetterThanTheirNumbers() {
        const Map truth = wavy(250, 4);
        Response clipped = noisyGauges(truth, 150);
        Response censored = clipped;
        for (std::size_t i = 0; i < clipped.values.size(); ++i) {
            const double value = clipped.values[i];
            censored.values[i] = clipped.values[i] = std::clamp(value, -0.6, 0.8);
            censored.censoring.push_back(value < -0.6  ? Censoring::Below
                                         : value > 0.8 ? Censoring::Above
                                                       : Censoring::None);
        }
        const FitOptions options = quick(Method::Fast, 80);
        QVERIFY(errorOf(fitted(problemOf({censored}), options), truth) <
                0.7 * errorOf(fitted(problemOf({clipped}), options), truth));
    }

    void aWildValueIsNamedAndCanBeResisted() {
        const Map truth = wavy(250, 4);
        Response points = noisyGauges(truth, 80);
        const double clean = errorOf(fitted(problemOf({points})), truth);
        points.values[7] = 48.5;
        Transcript transcript;
        fit(problemOf({points}), quick(Method::Fast, 200), transcript);
        QVERIFY2(mentions(transcript.warnings, "48.5 in feature 8"), transcript.warnings.c_str());
        points.noise = Noise::Robust;
        CHS_NEAR(errorOf(fitted(problemOf({points})), truth) / clean, 1, 0.15);
    }

    void repeatedRowsCountOnce() {
        const Response once = noisyGauges(wavy(250, 4));
        Response twice = once;
        twice.shapes.insert(twice.shapes.end(), once.shapes.begin(), once.shapes.end());
        twice.values.insert(twice.values.end(), once.values.begin(), once.values.end());
        const auto noise = [](const Response& response) {
            return fitted(problemOf({response}), quick(Method::Fast, 100)).parameter("noise_sd[1]").mean;
        };
        CHS_NEAR(noise(twice), noise(once), 1e-6);
    }

    void aLogLinkDoesNotFollowAPredictorIntoNonsense() {
        const Map radar = [](const Box& box) {
            return box.xMin > 1160 && box.yMin > 1160 ? 80 : std::sin(box.xMin / 200);
        };
        Response points = gauges(
            40, 2, [&](const Box& box, Rng& rng) { return std::exp(std::sin(box.xMin / 200) + rng.normal() / 10); });
        points.family = Family::Positive;
        Transcript transcript;
        const Model model =
            fit(problemOf({points}, {raster<Predictor>("Radar", 48, radar)}), quick(Method::Fast, 100), transcript)
                .model;
        QVERIFY(asVector(onGrid(model, Grid::over(square, 48, 48)).mean).maxCoeff() < 10);
        QVERIFY(mentions(transcript.notes, "held level"));
    }

    void aFurtherSourceMayPassTheRangeOfTheFirst() {
        const Map field = wavy(200, 1);
        const Response product = raster("Satellite", 12, [&](const Box& box) { return 30 + 40 * field(box); });
        const Model model = fitted(problemOf({drawn(Family::Bounded, 1, 40), product}));
        const Vector mean = asVector(onGrid(model, *product.grid).mean);
        QVERIFY(asVector(product.values).maxCoeff() > 50 && mean.minCoeff() > 10 && mean.maxCoeff() < 50);
    }

    void valuesBeyondTheirRangeAreRefused() {
        Response points = noisyGauges(wavy(250, 4));
        points.range = {0, 100};
        std::string refusal;
        try {
            fitted(problemOf({points}));
        } catch (const InputError& error) {
            refusal = error.what();
        }
        QVERIFY(mentions(refusal, "Gauges") && mentions(refusal, "range of 0 to 100"));
    }
};

QTEST_APPLESS_MAIN(TestValues)
#include "test_values.moc"
