// Sources that disagree, and values that are zero, censored, bounded or wild.
#include "core/api/errors.h"
#include "core/infer/false_zeros.h"
#include "core/model/model_data.h"
#include "tests/core/support.h"

using namespace chs;
using namespace chs::test;

namespace {

using Map = std::function<double(const Box&)>;

Response gauges(int count, std::uint64_t seed, const std::function<double(const Box&, Rng&)>& value) {
    Rng rng(seed, 5);
    Response response;
    response.name = "Gauges";
    for (int i = 0; i < count; ++i) {
        const Point place{1200 * rng.uniform(), 1200 * rng.uniform()};
        response.shapes.push_back(Shape::point(place));
        response.values.push_back(value({place.x, place.y, place.x, place.y}, rng));
    }
    return response;
}

Map wavy(double length, std::uint64_t seed) {
    return [waves = Waves(length, seed)](const Box& box) { return waves.mean(box); };
}

double errorOf(const Model& model, const Map& truth) {
    const Response cells = raster("", 24, truth);
    return (asVector(onGrid(model, *cells.grid).mean) - asVector(cells.values)).norm() / 24;
}

Response noisyGauges(const Map& truth, int count = 40) {
    return gauges(count, 1, [&](const Box& box, Rng& rng) { return truth(box) + rng.normal() / 5; });
}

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

    static void addFamilies() {
        QTest::addColumn<int>("family");
        QTest::newRow("rain") << static_cast<int>(Family::Rain);
        QTest::newRow("bounded") << static_cast<int>(Family::Bounded);
    }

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

    void theFastMethodAgreesWithMcmc_data() {
        addFamilies();
        QTest::newRow("a varying source") << -1;
    }
    void theFastMethodAgreesWithMcmc() {
        QFETCH(int, family);
        const Problem problem =
            family < 0 ? withVaryingSource(1).first : problemOf({drawn(static_cast<Family>(family), 1, 120)});
        FitOptions options = quick(Method::Mcmc, 150);
        options.sampler.draws = 600;
        options.threads = 2;
        const Grid grid = Grid::over(square, 16, 16);
        const Prediction fast = onGrid(fitted(problem, quick(Method::Fast, 150)), grid);
        const Prediction sampled = onGrid(fitted(problem, options), grid);
        const double shift = (asVector(fast.mean) - asVector(sampled.mean)).norm() / asVector(sampled.sd).norm();
        const double width = asVector(fast.sd).norm() / asVector(sampled.sd).norm();
        qInfo("means differ by %.3f SD, and SDs by a factor of %.3f", shift, width);
        QVERIFY(shift < 0.1 && std::abs(width - 1) < 0.1);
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
        CHS_NEAR((blocks(map.mean) - given).norm() / given.norm(), 0, 0.03);
        const Eigen::ArrayXd wet = (asVector(fine.values).array() > 0).cast<double>();
        QVERIFY((asVector(map.probability).array() - wet).square().mean() < 0.06);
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
        QVERIFY(model.data().spec.reference().family == Family::Rain && model.info().converged);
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
        const Model model = fitted(problemOf({readings(1, 0.08)}), options);
        PredictOptions wanted;
        wanted.quantiles = {0.025};
        const Response fresh = readings(2, 0.08);
        const Vector lower = asVector(onShapes(model, fresh.shapes, wanted).observationQuantiles.front());
        QVERIFY(model.data().errors.front().falseZeros > 0);
        // The binomial SD of that share is 0.009.
        QVERIFY((asVector(fresh.values).array() < lower.array()).cast<double>().mean() < 0.025 + 2 * 0.009);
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

QTEST_APPLESS_MAIN(TestFusion)
#include "test_fusion.moc"
