// The steps of a fit one by one, and what each must not let through.
#include "core/api/errors.h"
#include "core/api/report.h"
#include "core/api/validate.h"
#include "core/check/map_checks.h"
#include "core/choose/choose.h"
#include "core/fit/fit.h"
#include "core/infer/fast.h"
#include "core/io/archive.h"
#include "tests/core/support.h"

using namespace chs;
using namespace chs::test;

namespace {

Response hills(std::uint64_t seed, int side = 12) {
    const Waves waves(120, seed);
    return raster("Hills", side, [&](const Box& box) { return 100 + 10 * waves.mean(box); });
}

template <typename Function> Response gauges(int count, const Function& value) {
    Rng rng(3, 0);
    Response response;
    response.name = "Gauges";
    for (int i = 0; i < count; ++i) {
        const Point place{1200 * rng.uniform(), 1200 * rng.uniform()};
        response.shapes.push_back(Shape::point(place));
        response.values.push_back(value(Box{place.x, place.y, place.x, place.y}, rng));
    }
    return response;
}

Check::Outcome worst(const std::vector<Check>& checks) {
    return std::ranges::max(checks, {}, &Check::outcome).outcome;
}

} // namespace

class TestSpec : public QObject {
    Q_OBJECT

    Silence mSilence;
    Workers mWorkers{2, mSilence.nobody};

    Dataset screened(const Problem& problem) { return screen(problem, 1e10, mSilence.log, mWorkers); }

private slots:
    // With normal data and frozen hyperparameters the mean is linear in the values, and the SD does not depend on them.
    void aSavedSpecIsFrozenAndFittedToOtherData() {
        Archive archive;
        Spec saved = fitted(problemOf({hills(1)})).data().spec;
        serialiseSpec(Serialiser(&archive, nullptr, ""), saved);
        Spec spec;
        serialiseSpec(Serialiser(nullptr, &archive, ""), spec);
        QCOMPARE(spec.hyper("field.range").start, saved.hyper("field.range").start);
        spec.frozen = true;
        Response middle = hills(2);
        std::ranges::transform(middle.values, hills(3).values, middle.values.begin(),
                               [](double a, double b) { return (a + b) / 2; });
        std::vector<Prediction> maps;
        for (const Response& response : {hills(2), hills(3), middle}) {
            const auto data = std::make_shared<ModelData>(infer(spec, screened(problemOf({response})), mWorkers));
            QCOMPARE(data->spec.hyper("field.amplitude").start, spec.hyper("field.amplitude").start);
            maps.push_back(onGrid(Model(data), Grid::over(square, 24, 24)));
        }
        QVERIFY((asVector(maps[0].mean) - asVector(maps[1].mean)).norm() > 100);
        CHS_NEAR((asVector(maps[0].mean) + asVector(maps[1].mean) - 2 * asVector(maps[2].mean)).norm(), 0, 1e-5);
        CHS_NEAR((asVector(maps[0].sd) - asVector(maps[1].sd)).norm(), 0, 1e-8);
    }

    void aSpecThatIsNotFrozenFindsTheScaleOfOtherData() {
        const Spec spec = fitted(problemOf({hills(1)})).data().spec;
        Response taller = hills(1);
        std::ranges::transform(taller.values, taller.values.begin(), [](double value) { return 3 * value - 200; });
        const ModelData other = infer(spec, screened(problemOf({taller})), mWorkers);
        CHS_NEAR(other.spec.hyper("field.amplitude").start - spec.hyper("field.amplitude").start, std::log(3), 0.05);
    }

    void severalCodesForMissingValuesAreLeftOutEverywhere() {
        Response cells = hills(1);
        cells.values[5] = -666666666;
        cells.values[50] = static_cast<float>(-222222222);
        cells.values[70] = -9999;
        QCOMPARE(screened(problemOf({cells})).responses[0].footprint.count, 141);
        const Validation validation =
            crossValidate(problemOf({cells}), quick(Method::Fast, 100), {Split::Random, 0, 2}, mSilence.nobody);
        QCOMPARE(validation.heldOut.size(), 141U);
        QVERIFY(validation.model.rmse < 10 && validation.baseline.rmse < 20);
    }

    void errorFreePointsAreMet() {
        const Waves waves(60, 4);
        for (const Family family : {Family::Continuous, Family::Positive}) {
            Response points =
                gauges(80, [&](const Box& box, Rng& rng) { return std::exp(waves.mean(box) / 2 + rng.normal() / 5); });
            points.family = family;
            points.noise = Noise::None;
            const Model model = fitted(problemOf({points}), quick(Method::Fast, 100));
            const Prediction at = onShapes(model, points.shapes);
            CHS_NEAR((asVector(at.mean) - asVector(points.values)).cwiseAbs().maxCoeff(), 0, 1e-4);
            CHS_NEAR(asVector(at.sd).maxCoeff(), 0, 5e-3);
            // The map has no step beside a point.
            const Point place = points.shapes[0].centroid();
            CHS_NEAR(onShapes(model, {Shape::point({place.x + 1e-3, place.y})}).mean[0], points.values[0], 2e-3);
        }
    }

    void aContinuousSourceLeavesAPositiveMapPositive() {
        const Waves waves(15, 4);
        Response points = gauges(60, [&](const Box& box, Rng& /*rng*/) { return std::exp(2 * waves.mean(box)); });
        points.family = Family::Positive;
        Response cells = raster("Cells", 40, [&](const Box& box) { return waves.mean(box); });
        cells.noise = Noise::None;
        cells.bias = Bias::Constant;
        const Model model = fitted(problemOf({points, cells}), quick(Method::Fast, 100));
        QVERIFY(model.data().cellResiduals);
        QVERIFY(asVector(onGrid(model, *cells.grid).mean).minCoeff() > 0);
    }

    // A plane is smoother than any prior, so the search runs into singular equations.
    void aSearchThatStallsIsNotCalledConverged() {
        Response plane =
            raster("Plane", 20, [](const Box& box) { return std::sin(box.xMin / 700) + std::cos(box.yMin / 900); });
        plane.noise = Noise::None;
        Transcript transcript;
        const Model model = fit(problemOf({plane}), quick(Method::Automatic, 30), transcript).model;
        QVERIFY(!model.info().converged && !model.info().sampled);
        QVERIFY2(mentions(transcript.warnings, "stalled"), transcript.warnings.c_str());
    }

    void chainsOfOtherProblemsDoNotMerge() {
        FitOptions options = quick(Method::Mcmc, 200);
        options.sampler = {1, 0, 5, 8};
        const Model first = fitted(problemOf({hills(1, 6)}), options);
        options.sampler.firstChain = 1;
        QCOMPARE(mergeChains({first, fitted(problemOf({hills(1, 6)}), options)}).data().chains.size(), 2U);
        // Each of these has the same values in standard units.
        Response warmer = hills(1, 6);
        std::ranges::transform(warmer.values, warmer.values.begin(), [](double value) { return 2 * value; });
        Response mirrored = hills(1, 6);
        mirrored.grid = Grid::affine(6, 6, {0, 200, 0, 0, 0, 200});
        for (const Response& other : {warmer, mirrored}) {
            bool refused = false;
            try {
                static_cast<void>(mergeChains({first, fitted(problemOf({other}), options)}));
            } catch (const InputError&) {
                refused = true;
            }
            QVERIFY(refused);
        }
    }

    // The fast method is exact here but for its rule over theta, so the two must agree.
    void chainsOnASurrogateAgreeWithTheFastMethod() {
        const Problem problem = twoSlopes();
        const Model fast = fitted(problem, quick(Method::Fast, 40));
        FitOptions options = quick(Method::Mcmc, 40);
        options.threads = 2;
        Transcript transcript;
        const Model sampled = fit(problem, options, transcript).model;
        QVERIFY2(mentions(transcript.notes, "after 10 of warm-up") && sampled.info().converged,
                 transcript.notes.c_str());
        for (const char* name : {"slope[1]", "noise_sd[1]"}) {
            const ParameterSummary& drawn = sampled.parameter(name);
            // Four Monte Carlo errors, beside the 0.1 SD that the fast method is allowed.
            CHS_NEAR(drawn.mean, fast.parameter(name).mean, drawn.sd * (0.1 + 4 / std::sqrt(drawn.ess)));
            CHS_NEAR(drawn.sd / fast.parameter(name).sd, 1, 0.1 + 4 / std::sqrt(2 * drawn.ess));
        }
    }

    // The block of intervals around this line would take 80 GB.
    void aLongDiagonalLineTouchesFewKnots() {
        const Lattice lattice{{0, 1, 100000, 1, 0}, {0, 1, 100000, 1, 0}};
        double sum = 0;
        double meanX = 0;
        lattice.forEachMean(Shape::line({{0, 0}, {100000, 99000}}), [&](Index node, double weight) {
            sum += weight;
            meanX += weight * lattice.x.centre(static_cast<int>(node % lattice.x.nodes()));
        });
        CHS_NEAR(sum, 1, 1e-6);
        CHS_NEAR(meanX, 50000, 0.1);
    }

    void aSoundMapPassesItsChecks() {
        const Problem problem = problemOf({hills(1, 24)});
        Transcript transcript;
        FitResult result = fit(problem, quick(Method::Fast, 25), transcript);
        checkRange(result, std::nullopt, 1, transcript);
        QCOMPARE(result.checks.size(), 2U);
        QVERIFY2(worst(result.checks) == Check::Outcome::Passed && transcript.warnings.empty(),
                 transcript.warnings.c_str());
        const QString page = QString::fromStdString(fitReport(problem, quick(), result, {}, transcript));
        QVERIFY(page.contains("for Lanczos resampling") && page.contains("This fit passed its checks"));
    }

    void aMapFarBeyondItsDataFailsInTheLogAndTheReport() {
        // No gauge stands in the corner where the predictor soars.
        const auto radar = [](const Box& box) {
            return box.xMin > 1160 && box.yMin > 1160 ? 60 : std::sin(box.xMin / 200);
        };
        Response points = gauges(40, [&](const Box& box, Rng& rng) { return radar(box) + rng.normal() / 10; });
        const Problem problem = problemOf({points}, {raster<Predictor>("Radar", 48, radar)});
        Transcript transcript;
        // A forest would hold the map down there.
        FitOptions options = quick(Method::Fast, 100);
        options.trees = false;
        FitResult result = fit(problem, options, transcript);
        checkRange(result, std::nullopt, 1, transcript);
        QVERIFY2(mentions(transcript.warnings, "far beyond the data"), transcript.warnings.c_str());
        QVERIFY(mentions(result.model.info().warnings.back(), "far beyond the data"));
        QVERIFY(mentions(fitReport(problem, quick(), result, {}, transcript), "Do not rely on this fit"));
    }

    void aMapBlurredByWideKnotsLosesToThePlainMethod() {
        Transcript transcript;
        const FitResult result = fit(problemOf({hills(1, 48)}), quick(Method::Fast, 400), transcript);
        QVERIFY(worst(result.checks) == Check::Outcome::Failed);
        QVERIFY(mentions(transcript.warnings, "worse than the plain method"));
    }

private:
    static Problem twoSlopes() {
        const Waves own(200, 1);
        const Waves other(150, 2);
        Rng rng(4, 0);
        Response cells = raster(
            "Cells", 15, [&](const Box& box) { return own.mean(box) + 0.7 * other.mean(box) + 0.3 * rng.normal(); });
        cells.noise = Noise::Constant;
        auto predictor = raster<Predictor>("Predictor", 10, [&](const Box& box) { return other.mean(box); });
        predictor.kind = PredictorKind::Latent;
        return problemOf({cells}, {predictor});
    }
};

QTEST_APPLESS_MAIN(TestSpec)
#include "test_spec.moc"
