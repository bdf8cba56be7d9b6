// Whole fits of problems whose truth is known.
#include "core/api/errors.h"
#include "core/math/normal.h"
#include "tests/core/support.h"

#include <atomic>

using namespace chs;
using namespace chs::test;

namespace {

// The paper's study: a second source with a bias of 0.3, and latent predictors with slopes of 0.7 and -0.6.
Problem twoSources(Family family, int side) {
    const Waves residual(300, 1);
    const Waves first(200, 2);
    const Waves second(200, 3);
    Rng rng(4, 0);
    const auto source = [&](int cells, double bias) {
        Response response = raster("Source", cells, [&](const Box& box) {
            const double t = 0.4 * residual.mean(box) + 0.7 * first.mean(box) - 0.6 * second.mean(box) + bias;
            return family == Family::Presence ? (t + rng.normal() > 0 ? 1 : 0) : t + 0.1 * rng.normal();
        });
        response.family = family;
        return response;
    };
    std::vector<Predictor> predictors;
    for (const Waves* waves : {&first, &second}) {
        predictors.push_back(raster<Predictor>("Predictor", 8, [&](const Box& box) { return waves->mean(box); }));
        predictors.back().kind = PredictorKind::Latent;
    }
    return problemOf({source(side, 0), source(side * 2 / 3, 0.3)}, predictors);
}

Problem hills(double noise = 0) {
    const Waves waves(150, 5);
    Rng rng(5, 0);
    return problemOf(
        {raster("Hills", 8, [&](const Box& box) { return 100 + 10 * waves.mean(box) + noise * rng.normal(); })});
}

std::string refusal(const Problem& problem, const FitOptions& options = quick()) {
    try {
        fitted(problem, options);
    } catch (const InputError& error) {
        return error.what();
    }
    return {};
}

Transcript& told(Transcript& transcript, const Problem& problem, const FitOptions& options = quick()) {
    fit(problem, options, transcript);
    return transcript;
}

class Impatient : public Observer {
public:
    explicit Impatient(int checks) : mLeft(checks) {}
    [[nodiscard]] bool cancelled() const override { return --mLeft < 0; }

private:
    mutable std::atomic<int> mLeft;
};

} // namespace

class TestEngineFit : public QObject {
    Q_OBJECT

private slots:
    void biasAndSlopesAreRecovered_data() {
        QTest::addColumn<bool>("presence");
        QTest::addColumn<bool>("sampled");
        QTest::newRow("continuous, fast") << false << false;
        QTest::newRow("presence, fast") << true << false;
        QTest::newRow("continuous, MCMC") << false << true;
        QTest::newRow("presence, MCMC") << true << true;
    }
    void biasAndSlopesAreRecovered() {
        QFETCH(bool, presence);
        QFETCH(bool, sampled);
        FitOptions options = quick(sampled ? Method::Mcmc : Method::Fast, 100);
        options.prior = sampled ? PriorKind::Order2 : PriorKind::Learnt;
        options.threads = 2;
        const Model model =
            fitted(twoSources(presence ? Family::Presence : Family::Continuous, presence ? 48 : 12), options);
        QVERIFY(model.info().converged);
        for (const auto& [name, truth] : {std::pair("bias[2]", 0.3), {"slope[1]", 0.7}, {"slope[2]", -0.6}}) {
            const ParameterSummary& parameter = model.parameter(name);
            CHS_NEAR(parameter.mean, truth, 3 * parameter.sd);
            QVERIFY(parameter.sd < std::abs(truth) / 3);
            QVERIFY(sampled ? parameter.ess >= 400 && parameter.rhat <= 1.01 : std::isnan(parameter.ess));
        }
    }

    void threadsChangeNoNumber() {
        for (const Method method : {Method::Fast, Method::Mcmc}) {
            FitOptions options = quick(method, method == Method::Fast ? 30 : 150);
            options.sampler = {2, 0, 10, 10};
            const Problem problem = twoSources(Family::Presence, method == Method::Fast ? 150 : 24);
            PredictOptions predict;
            predict.draws = 1;
            std::array<Prediction, 2> maps;
            for (const int threads : {1, 2}) {
                options.threads = predict.threads = threads;
                maps[threads - 1] = onGrid(fitted(problem, options), Grid::over(square, 50, 50), predict);
            }
            QVERIFY(maps[0].mean == maps[1].mean && maps[0].sd == maps[1].sd && maps[0].draws == maps[1].draws);
        }
    }

    void aShortRunSaysThatItHasNotConverged() {
        FitOptions options = quick(Method::Mcmc, 150);
        options.sampler = {2, 0, 10, 20};
        Transcript transcript;
        QVERIFY(mentions(told(transcript, hills(1), options).warnings, "has not converged"));
    }

    void unitsAndAConstantChangeNothingElse() {
        Problem moved = hills(3);
        moved.outputExtent = {7e6, 7e6, 7e6 + 3600, 7e6 + 3600};
        moved.outputCellSize *= 3;
        moved.responses[0].grid = Grid::over(moved.outputExtent, 8, 8);
        std::ranges::for_each(moved.responses[0].values, [](double& value) { value = 1e7 + value / 100; });
        const Prediction plain = onGrid(fitted(hills(3), quick(Method::Fast, 0)), Grid::over(square, 20, 20));
        const Prediction other = onGrid(fitted(moved, quick(Method::Fast, 0)), Grid::over(moved.outputExtent, 20, 20));
        CHS_NEAR((100 * (asVector(other.mean).array() - 1e7) - asVector(plain.mean).array()).abs().maxCoeff(), 0, 1e-3);
        CHS_NEAR((100 * asVector(other.sd) - asVector(plain.sd)).cwiseAbs().maxCoeff(), 0, 1e-3);
    }

    void noiseIsFoundWhereThereIsSome() {
        constexpr int replicates = 6;
        const auto model = [](double noise, int seed) {
            const Waves waves(300, seed);
            Rng rng(seed, 0);
            Problem problem = problemOf(
                {raster("Cells", 16, [&](const Box& box) { return waves.mean(box) + noise * rng.normal(); })});
            // Cells that are to be made finer would be taken as exact.
            problem.outputCellSize = 75;
            return fitted(problem, quick(Method::Fast, 37.5));
        };
        double scores = 0;
        for (int seed = 1; seed <= replicates; ++seed) {
            const ParameterSummary noise = model(0.4, seed).parameter("noise_sd[1]");
            scores += (noise.mean - 0.4) / noise.sd;
        }
        CHS_NEAR(scores / std::sqrt(replicates), 0, 3);
        const Model exact = model(0, 6);
        QVERIFY(std::ranges::any_of(exact.info().notes,
                                    [](const std::string& note) { return mentions(note, "shows no noise"); }));
    }

    void knownSdsWeighTheObservations() {
        Problem problem = hills();
        Response& response = problem.responses[0];
        const double truth = response.values[27];
        response.noise = Noise::Known;
        response.knownSd.assign(64, 0.01);
        response.values[27] += 500;
        response.knownSd[27] = 1000;
        const Prediction back = onGrid(fitted(problem), *response.grid);
        CHS_NEAR(back.mean[27], truth, 3 * back.sd[27]);
        QVERIFY(back.sd[27] < 5);
        CHS_NEAR(back.sd[10], 0.01, 0.001);
    }

    void totalsAreMeansTimesArea() {
        Problem totals = hills();
        totals.responses[0].aggregation = Aggregation::Total;
        std::ranges::for_each(totals.responses[0].values, [](double& value) { value *= 150 * 150; });
        const Prediction back = onGrid(fitted(totals), *totals.responses[0].grid);
        CHS_NEAR(
            (asVector(back.total).cwiseQuotient(asVector(totals.responses[0].values)).array() - 1).abs().maxCoeff(), 0,
            1e-6);
    }

    void exactPredictorsKeepTheirDetail() {
        const Waves residual(400, 7);
        const Waves detail(40, 8);
        const auto height = raster<Predictor>("Height", 48, [&](const Box& box) { return 50 + 5 * detail.mean(box); });
        auto cover = raster<Predictor>(
            "Cover", 48, [](const Box& box) { return std::sin(box.xMin * box.yMin / 9000) > 0.4 ? 1.0 : 0.0; });
        cover.kind = PredictorKind::Categorical;
        cover.classNames = {"grass", "wood"};
        const Response fine = raster("Truth", 48, [&](const Box& box) { return residual.mean(box); });
        const Eigen::ArrayXd x = asVector(height.values);
        const Vector truth =
            asVector(fine.values).array() + 0.3 * x + 0.03 * (x - 50).square() + 2 * asVector(cover.values).array();
        const Response coarse = raster("Cells", 12, [&](const Box& box) {
            return truth.reshaped(48, 48)
                .block<4, 4>(std::lround(box.xMin / 25), std::lround((1200 - box.yMax) / 25))
                .mean();
        });
        const Model model = fitted(problemOf({coarse}, {height, cover}));
        QCOMPARE(model.info().predictorKinds[0], PredictorKind::Exact);
        CHS_NEAR(model.parameter("class[2:wood]").mean, 2, 0.1);
        // The curve alone has an SD of 1.
        QVERIFY((asVector(onGrid(model, *fine.grid).mean) - truth).norm() / 48 < 0.15);
    }

    void anisotropyFindsTheDirection() {
        const Waves waves(200, 9, 200);
        FitOptions options = quick();
        options.anisotropy = true;
        // Three times as long along the diagonal that runs north-east.
        const Model model =
            fitted(problemOf({raster("Ridges", 24,
                                     [&](const Box& box) {
                                         const Point p{(box.xMin + box.yMin) / 1.5, 2 * (box.xMin - box.yMin)};
                                         return waves.mean({p.x, p.y, p.x, p.y});
                                     })}),
                   options);
        CHS_NEAR(model.parameter("anisotropy_azimuth").mean, 45, 8);
        QVERIFY(model.parameter("anisotropy_ratio").mean > 2);
    }

    void theSdFollowsTheLocalSpread() {
        const Waves waves(50, 10, 200);
        const Model model =
            fitted(problemOf({raster("Half rough", 20,
                                     [&](const Box& box) { return (box.xMin < 600 ? 0.2 : 1) * waves.mean(box); })}),
                   quick(Method::Fast, 30));
        const Prediction sides = onShapes(model, {Shape::point({200, 600}), Shape::point({1000, 600})});
        QVERIFY(sides.sd[1] > 2.5 * sides.sd[0]);
    }

    void badInputIsRefusedByName() {
        const auto with = [](Family family, const std::function<double(const Box&)>& value) {
            Problem problem = problemOf({raster("Layer A", 4, value)});
            problem.responses[0].family = family;
            return refusal(problem);
        };
        QVERIFY(mentions(with(Family::Continuous, [](const Box&) { return missing; }), "Layer A has no usable values"));
        QVERIFY(
            mentions(with(Family::Continuous, [](const Box&) { return 3; }), "Layer A has the same value everywhere"));
        QVERIFY(mentions(with(Family::Continuous, [](const Box& b) { return b.xMin + b.yMin == 0 ? 1 : missing; }),
                         "only one observation"));
        QVERIFY(mentions(with(Family::Presence, [](const Box&) { return 1; }), "Layer A has one class only"));
        QVERIFY(mentions(with(Family::Counts, [](const Box& b) { return b.xMin - 1; }), "Layer A has negative values"));
        QVERIFY(
            mentions(with(Family::Trials, [](const Box& b) { return b.xMin; }), "Layer A needs the number of trials"));
        QVERIFY(mentions(refusal(hills(), quick(Method::Fast, 0.001)), "Check its unit"));
        FitOptions cramped = quick(Method::Fast, 2);
        cramped.memoryLimit = 1e8;
        QVERIFY(mentions(refusal(hills(), cramped), "GB of memory"));
    }

    void doubtsBecomeWarnings() {
        Rng rng(11, 0);
        Transcript noise;
        QVERIFY(
            mentions(told(noise, problemOf({raster("Static", 12, [&](const Box&) { return rng.normal(); })})).warnings,
                     "Static looks like pure noise"));
        Problem problem = hills();
        problem.responses[0].values[5] = -9999;
        for (const double factor : {1.0, 2.0, 0.0}) {
            problem.predictors.push_back(
                raster<Predictor>("Ramp", 48, [&](const Box& box) { return factor * box.xMin; }));
        }
        Transcript several;
        told(several, problem);
        QVERIFY(mentions(several.warnings, "undeclared nodata") && mentions(several.warnings, "collinear") &&
                mentions(several.warnings, "Ramp is constant"));
        Transcript clean;
        QCOMPARE(told(clean, hills()).warnings, std::string());
    }

    // Repeated, overlapping and tiny supports of every kind, with every family.
    void randomSupportsGiveFiniteMaps() {
        for (int trial = 0; trial < 20; ++trial) {
            Rng rng(12, trial);
            const Waves waves(200, trial);
            Response response;
            response.family = static_cast<Family>(trial % 5);
            for (int i = 0; i < 3 + 4 * trial; ++i) {
                const Point at{1200 * rng.uniform(), 1200 * rng.uniform()};
                const int kind = trial < 10 ? trial % 3 : i % 3;
                response.shapes.push_back(i % 7 == 6  ? response.shapes.back()
                                          : kind == 0 ? star(at, 400 * std::pow(rng.uniform(), 3), rng)
                                          : kind == 1 ? Shape::point(at)
                                                      : Shape::line({at, {600, 100}}));
                const double t = waves.mean(response.shapes.back().bounds()) + 0.2 * rng.normal();
                response.values.push_back(response.family == Family::Presence
                                              ? (i < 2   ? i
                                                 : t > 0 ? 1
                                                         : 0)
                                              : std::floor(20 * normalCdf(t)) + (i == 0 ? 1 : 0));
                response.sizes.push_back(21);
            }
            const Prediction map =
                onGrid(fitted(problemOf({response}), quick(Method::Fast, 120)), Grid::over(square, 3 + 2 * trial, 7));
            QVERIFY(asVector(map.mean).allFinite() && asVector(map.sd).allFinite() && asVector(map.sd).minCoeff() > 0);
        }
    }

    void cancellingStopsEveryPhase() {
        FitOptions options = quick(Method::Mcmc, 150);
        options.threads = 2;
        for (int checks = 0; checks < 400000; checks = 4 * checks + 1) {
            Impatient observer(checks);
            bool stopped = false;
            try {
                fit(twoSources(Family::Presence, 24), options, observer);
            } catch (const Cancelled&) {
                stopped = true;
            }
            QVERIFY(stopped);
        }
    }
};

QTEST_APPLESS_MAIN(TestEngineFit)
#include "test_engine_fit.moc"
