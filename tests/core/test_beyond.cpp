// Predictions beyond the area of the fit. Their slow twin is a fit whose knots cover those places too.
#include "tests/core/gauges.h"
#include "tests/core/series_support.h"

using namespace chs;
using namespace chs::test;

Q_DECLARE_METATYPE(chs::PriorKind)

namespace {

std::vector<Shape> eastOfTheSquare(const std::vector<double>& distances) {
    std::vector<Shape> places;
    for (const double distance : distances) {
        for (int row = 0; row < 10; ++row) {
            places.push_back(Shape::point({square.xMax + distance, 60 + 120.0 * row}));
        }
    }
    return places;
}

Problem withWiderOutput(Problem problem) {
    problem.outputExtent = square.grown(700);
    return problem;
}

double slope(const Box& box) {
    static const Waves waves(80, 3);
    return waves.mean(box);
}

// The same cells as raster() makes, over three times the width and height.
Variable widely(const Map& value) {
    Variable wider;
    wider.grid = Grid::over(square.grown(1200), 144, 144);
    std::ranges::transform(cellsOf(*wider.grid), std::back_inserter(wider.values),
                           [&](const Shape& cell) { return value(cell.bounds()); });
    return wider;
}

} // namespace

class TestBeyond : public QObject {
    Q_OBJECT

private slots:
    void placesBeyondTheKnotsAgreeWithAWiderFit_data() {
        QTest::addColumn<double>("length");
        QTest::addColumn<PriorKind>("prior");
        QTest::addColumn<bool>("positive");
        QTest::newRow("short range") << 60.0 << PriorKind::Learnt << false;
        QTest::newRow("long range") << 300.0 << PriorKind::Learnt << false;
        QTest::newRow("positive") << 150.0 << PriorKind::Learnt << true;
        QTest::newRow("the paper's prior") << 150.0 << PriorKind::Order1 << false;
    }

    void placesBeyondTheKnotsAgreeWithAWiderFit() {
        QFETCH(double, length);
        QFETCH(PriorKind, prior);
        QFETCH(bool, positive);
        Problem problem = problemOf({noisyGauges(wavy(length, 1), 300)});
        if (Response& response = problem.responses.front(); positive) {
            response.family = Family::Positive;
            std::ranges::transform(response.values, response.values.begin(), [](double v) { return std::exp(v / 2); });
        }
        FitOptions options = quick(Method::Fast, 25);
        options.prior = prior;
        options.varyingSpread = false;
        const Model narrow = fitted(problem, options);
        const Model wide = fitted(withWiderOutput(problem), options);
        for (const double distance : {10, 60, 200, 600}) {
            const Prediction own = onShapes(narrow, eastOfTheSquare({distance}));
            const Prediction twin = onShapes(wide, eastOfTheSquare({distance}));
            const double shift = (asVector(own.mean) - asVector(twin.mean)).norm() / asVector(twin.sd).norm();
            const double width = asVector(own.sd).norm() / asVector(twin.sd).norm();
            qInfo("at %g m the means differ by %.2f SD, and the SDs by a factor of %.2f", distance, shift, width);
            // Distant nodes carry a smooth field less far than close ones, so the SD errs on the wide side. The paper's
            // priors have no such nodes at all.
            QVERIFY(shift < (prior == PriorKind::Learnt ? 0.1 : 0.5) && width > 0.95 && width < 1.5);
        }
    }

    void theSdGrowsWithDistanceAndHasNoStepAtTheEdge() {
        const Model model = fitted(problemOf({noisyGauges(wavy(200, 2), 200)}), {});
        const double edge = model.info().domain.xMax - square.xMax;
        const Prediction got = onShapes(
            model, eastOfTheSquare({edge - 0.01, edge + 0.01, edge + 50, edge + 150, edge + 400, edge + 1100}));
        const Vector sds = asVector(got.sd).reshaped(10, 6).colwise().mean();
        CHS_NEAR(sds[1] / sds[0], 1, 0.01);
        CHS_NEAR(got.mean[10], got.mean[0], 0.01);
        QVERIFY(std::ranges::is_sorted(sds.tail(5)) && sds[5] > 2 * sds[1]);
        QVERIFY(std::isnan(onShapes(model, eastOfTheSquare({5000})).mean.front()));
    }

    void cellsAndPolygonsAcrossTheEdgeAreWhole() {
        const Model model = savedAndLoaded(fitted(problemOf({noisyGauges(wavy(200, 2), 200)}), {}));
        const Box across{900, 300, 1800, 900};
        PredictOptions options;
        options.draws = 60;
        const Prediction cells = onGrid(model, Grid::over(across, 60, 40), options);
        const Prediction whole = onShapes(model, {Shape::rectangle(across)});
        QCOMPARE(asVector(cells.coverage).minCoeff(), 1.0);
        QCOMPARE(whole.coverage.front(), 1.0);
        CHS_NEAR(whole.mean.front(), asVector(cells.mean).mean(), 0.02);
        QVERIFY(whole.sd.front() < asVector(cells.sd).mean());
        double squares = 0;
        for (const std::vector<double>& draw : cells.draws) {
            squares += (asVector(draw) - asVector(cells.mean)).cwiseQuotient(asVector(cells.sd)).squaredNorm();
        }
        CHS_NEAR(squares / 60 / 2400, 1, 0.25);
    }

    void predictorsServeAsFarAsTheyAreHeld() {
        const auto isRock = [](const Box& box) { return box.yMin < 600 ? 7.0 : 3.0; };
        const Map truth = [&](const Box& box) { return 3 * slope(box) + isRock(box); };
        Problem problem = problemOf({noisyGauges(truth, 200)},
                                    {raster<Predictor>("Slope", 48, slope), raster<Predictor>("Rock", 48, isRock)});
        problem.predictors[1].kind = PredictorKind::Categorical;
        const Model near = fitted(problem, {});
        problem.predictors[0].surroundings = widely(slope);
        problem.predictors[1].surroundings = widely(isRock);
        const Model far = savedAndLoaded(fitted(problem, {}));
        const Grid inside = Grid::over(square, 48, 48);
        QVERIFY(asVector(onGrid(far, inside).mean).isApprox(asVector(onGrid(near, inside).mean), 1e-9));
        const Grid outside = Grid::over({1500, 0, 2100, 1200}, 24, 48);
        const std::vector<Shape> cells = cellsOf(outside);
        const Vector wanted = Vector::NullaryExpr(countOf(cells), [&](Index i) { return truth(cells[i].bounds()); });
        QVERIFY(rms(asVector(onGrid(far, outside).mean) - wanted) < 0.5);
        // Without them, the SD owns up to what is not known.
        const Prediction blind = onGrid(near, outside);
        CHS_NEAR(rms((asVector(blind.mean) - wanted).cwiseQuotient(asVector(blind.sd))), 1, 0.25);
    }

    void aLatentPredictorFadesToItsLevelUnlessItsRasterGoesOn() {
        Problem problem = problemOf({noisyGauges([](const Box& box) { return 3 * slope(box); }, 200)},
                                    {raster<Predictor>("Slope", 16, slope)});
        problem.predictors.front().kind = PredictorKind::Latent;
        const Prediction got = onShapes(fitted(problem), eastOfTheSquare({900}));
        QVERIFY(rms(asVector(got.mean)) < 1.5);
        CHS_NEAR(rms(asVector(got.sd)), 3, 1);
        problem.predictors.front().surroundings = widely(slope);
        const std::vector<Shape> places = eastOfTheSquare({300, 900});
        const Vector wanted = Vector::NullaryExpr(20, [&](Index i) { return 3 * slope(places[i].bounds()); });
        QVERIFY(rms(asVector(onShapes(savedAndLoaded(fitted(problem)), places).mean) - wanted) < 0.2 * rms(wanted));
    }

    void noPeopleAreMadeUpBeyondTheirCounts() {
        Response people =
            raster("People", 10, [](const Box& box) { return std::round(200 * std::exp(wavy(300, 1)(box) / 2)); });
        people.family = Family::Counts;
        const Prediction got = onShapes(fitted(problemOf({people})), {Shape::rectangle({0, 0, 1800, 1200}),
                                                                      Shape::rectangle({1300, 0, 1800, 1200})});
        CHS_NEAR(got.total[0] / asVector(people.values).sum(), 1, 0.03);
        QVERIFY(got.mean[1] > 0 && std::isnan(got.total[1]));
    }

    void aSeriesOfStationsAnswersBeyondThem() {
        Rng rng(3, 0);
        const World world(scattered(30, rng), 8, rng);
        const Model model = savedAndLoaded(stationsOf(world, 30, rng, std::identity()).fitted());
        const Table got(model, std::vector{Shape::point({99000, 50000}), Shape::point({180000, 50000})}, {day(3)});
        QVERIFY(got.mean.allFinite() && got.sd(1, 0) > got.sd(0, 0));
    }
};

QTEST_APPLESS_MAIN(TestBeyond)
#include "test_beyond.moc"
