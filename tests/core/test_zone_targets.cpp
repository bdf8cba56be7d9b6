// A model of published figures, asked about targets and given predictors for which it has no usual way.
#include "core/model/model_data.h"
#include "tests/core/gauges.h"

using namespace chs;
using namespace chs::test;

namespace {

Problem census(std::vector<Predictor> predictors = {}) {
    Response zones = raster("People", 6, [](const Box& box) { return std::round(500 * std::exp(wavy(300, 1)(box))); });
    zones.shapes = cellsOf(*std::exchange(zones.grid, std::nullopt));
    zones.aggregation = Aggregation::Total;
    return problemOf({zones}, std::move(predictors));
}

} // namespace

class TestZoneTargets : public QObject {
    Q_OBJECT

private slots:
    void pointsAndLinesGetTheDensityAroundThem() {
        const Model model = fitted(census(), {});
        QVERIFY(!model.data().hasSplines());
        const Prediction got =
            onShapes(model, {Shape::point({300, 300}), Shape::rectangle({299, 299, 301, 301}),
                             Shape::line({{210, 300}, {390, 300}}), Shape::rectangle({210, 299, 390, 301})});
        CHS_NEAR(got.mean[0] / got.mean[1], 1, 0.02);
        CHS_NEAR(got.mean[2] / got.mean[3], 1, 0.02);
    }

    void aTargetBeyondTheZonesHasADensityButNoTotal() {
        const Problem problem = census();
        const Prediction got = onShapes(fitted(problem, {}), {Shape::rectangle({1210, 400, 1410, 600}),
                                                              Shape::point({1900, 500}), Shape::point({9000, 500})});
        const Summary densities(asVector(problem.responses.front().values) / 40000);
        QVERIFY(got.mean[0] > densities.low / 2 && got.mean[0] < densities.high * 2 && std::isnan(got.total[0]));
        QVERIFY(got.sd[1] / got.mean[1] > got.sd[0] / got.mean[0] && std::isnan(got.mean[2]));
    }

    void quantilesAgreeWithTheirChances() {
        const Model model = fitted(census(), {});
        const std::vector target{Shape::rectangle({130, 250, 420, 390})};
        PredictOptions options;
        options.quantiles = {0.9};
        options.threshold = onShapes(model, target, options).quantiles[0][0];
        CHS_NEAR(onShapes(model, target, options).probability[0], 0.1, 1e-6);
    }

    void awkwardPredictorsLeaveTheTotalsWhole() {
        const Map skewed = [](const Box& box) { return box.xMin < 200 ? missing : std::exp(3 * wavy(100, 2)(box)); };
        const Problem problem = census(
            {raster<Predictor>("Flat", 12, [](const Box&) { return 1.0; }), raster<Predictor>("Lights", 600, skewed)});
        Transcript transcript;
        const Model model = fit(problem, {}, transcript).model;
        QVERIFY(mentions(transcript.warnings, "Flat is constant") && std::isnan(model.parameter("slope[1]").mean));
        QVERIFY2(mentions(transcript.notes, "through its logarithm") &&
                     mentions(transcript.notes, "a class of their own"),
                 transcript.notes.c_str());
        CHS_NEAR(asVector(onGrid(model, Grid::over(square, 25, 25)).total).sum() /
                     asVector(problem.responses.front().values).sum(),
                 1, 1e-6);
    }

    void aMeanOverPeopleIsAdditiveWhereItsPredictorClearlyIs() {
        const Map rent = [](const Box& box) { return wavy(120, 3)(box); };
        Rng rng(1, 0);
        Response income = raster("Income", 10, [&](const Box& box) { return 32 + 10 * rent(box) + rng.normal() / 10; });
        income.shapes = cellsOf(*std::exchange(income.grid, std::nullopt));
        Problem problem = problemOf({income}, {raster<Predictor>("Rent", 40, rent)});
        problem.exposure = raster<Variable>("People", 40, [](const Box&) { return 10.0; });
        CHS_NEAR(fitted(problem, {}).parameter("slope[1]").mean, 10, 0.2);
    }
};

QTEST_APPLESS_MAIN(TestZoneTargets)
#include "test_zone_targets.moc"
