// What a fit does when its first way fails or does not apply. Failures that no known input causes are injected.
#include "core/api/errors.h"
#include "core/api/report.h"
#include "core/choose/choose.h"
#include "core/fit/fit.h"
#include "core/infer/fast.h"
#include "tests/core/gauges.h"
#include "tests/core/tiles_support.h"

using namespace chs;
using namespace chs::test;

namespace {

Problem gaugesWithRadar(const Map& truth) {
    return problemOf({noisyGauges(truth), raster("Radar", 12, [&](const Box& box) { return 2 * truth(box) + 1; })});
}

// An arc of a ring, whose outer cells are `stretch` times as long as its inner ones.
Response fan(double stretch) {
    Response cells;
    cells.grid = Grid::mapped(70, 70, [&](double column, double row) {
        const double radius = 1000 * std::pow(stretch, row / 70);
        const double angle = (column / 70 - 0.5) * std::log(stretch);
        return Point{radius * std::sin(angle), -radius * std::cos(angle)};
    });
    std::ranges::transform(cellsOf(*cells.grid), std::back_inserter(cells.values), [](const Shape& cell) {
        return std::sin(cell.centroid().x / 900) + imagery(cell.bounds()) / 5;
    });
    return cells;
}

} // namespace

class TestFallbacks : public QObject {
    Q_OBJECT

private slots:
    void anArrangementThatBreaksDownIsPassedOver() {
        const Map truth = wavy(200, 1);
        const Chooser failing = [](const Draft& draft, const Dataset&, Workers&,
                                   const std::function<Optimum()>& usual) {
            return draft.spec.find("source[2]") != nullptr ? throw NumericalError("singular") : usual();
        };
        Observer observer;
        const Model model = fitWith(failing, gaugesWithRadar(truth), {}, observer).model;
        QVERIFY(model.data().useOf(1) != SourceUse::Predictor);
        QVERIFY(errorOf(model, truth) < 0.8);
    }

    void aSourceThatIsAPredictorHasItsBiasInTheReport() {
        const Map truth = wavy(200, 1);
        const Problem problem = gaugesWithRadar(truth);
        Observer observer;
        const FitResult result = fit(problem, {}, observer);
        QVERIFY(result.model.data().useOf(1) == SourceUse::Predictor);
        QVERIFY(mentions(fitReport(problem, {}, result, {}, observer), "Its bias: red"));
        PredictOptions options;
        options.component = Component::Bias;
        options.source = 1;
        options.threshold = 100;
        options.quantiles = {0.5};
        const Prediction bias = onShapes(result.model, {Shape::rectangle(square)}, options);
        CHS_NEAR(bias.mean.front(), truth(square) + 1, 0.15);
        QVERIFY(bias.quantiles[0][0] == bias.mean[0] && bias.probability[0] < 1e-6);
    }

    void exactValuesThatRepeatEachOtherAreAllowedAnError() {
        Response cells = raster("Cells", 8, wavy(200, 1));
        cells.noise = Noise::None;
        Transcript transcript;
        const Chooser noFloor = [&](Draft draft, const Dataset& dataset, Workers& workers,
                                    const std::function<Optimum()>&) {
            draft.spec.floor = 1e-40;
            ModelInfo info;
            Log log(transcript, info);
            return choose(draft, dataset, checkedOptions(quick()), log, workers, Progress(transcript));
        };
        Response again = cells;
        again.bias = Bias::Constant;
        const Model model = fitWith(noFloor, problemOf({cells, again}), quick(), transcript).model;
        QVERIFY2(mentions(transcript.warnings, "repeat or contradict"), transcript.warnings.c_str());
        QVERIFY(errorOf(model, wavy(200, 1)) < 0.5);
    }

    void importanceSamplingThatFindsNothingLeavesTheFirstAnswer() {
        Silence silence;
        Workers workers(1, silence.nobody);
        const Progress progress(silence.nobody);
        const Problem problem = problemOf({noisyGauges(wavy(200, 1), 15)});
        const Dataset dataset = screen(problem, 1e10, silence.log, workers);
        const Optimum mode =
            Optimum::of(fitted(problem, quick(Method::Fast, 200)).data().spec, dataset, workers, progress);
        Posterior first = approximate(mode.objective(), mode.mode(), progress);
        first.state = [state = first.state](const Vector& z) { return Vector(state(z).array() + 1000); };
        const Posterior kept = integrate(mode, first, Integration::Importance, {}, silence.log, workers, progress);
        QVERIFY(kept.effect.mean == first.effect.mean && mentions(silence.info.notes.back(), "too few usable points"));
    }

    void aBentRasterIsModelledOnItsCellsUnlessTheyDifferTooMuch() {
        for (const double stretch : {1.5, 8.0}) {
            const Response cells = fan(stretch);
            Predictor helper;
            helper.grid = Grid::over(cells.grid->bounds(), 150, 150);
            std::ranges::transform(cellsOf(*helper.grid), std::back_inserter(helper.values),
                                   [](const Shape& cell) { return std::sin(cell.centroid().x / 900); });
            helper.kind = PredictorKind::Exact;
            helper.surroundings = helper;
            const Box wider = cells.grid->bounds().grown(100);
            const Model model = fitted({{cells}, {helper}, std::nullopt, wider, cells.grid->cellSize().x}, {});
            QCOMPARE(model.data().chart.has_value(), stretch < 2);
            QVERIFY(rms(asVector(onGrid(model, *cells.grid).mean) - asVector(cells.values)) < 0.1);
            QVERIFY(asVector(onGrid(model, Grid::over(wider, 30, 30)).sd).allFinite());
        }
    }

    void aTiledModelAnswersBeyondItsEdgeAndDrawsLargeCells() {
        Problem problem = problemOf({raster("Cells", side, relief)});
        problem.outputCellSize = 10;
        const Model model = fitted(problem, tight());
        QVERIFY(model.data().tiling);
        PredictOptions options;
        options.draws = 200;
        const Prediction got = onGrid(model, Grid::over({0, 0, 2400, 1200}, 4, 2), options);
        QVERIFY(got.sd[3] > 10 * got.sd[0]);
        double squares = 0;
        for (const std::vector<double>& draw : got.draws) {
            squares += (asVector(draw) - asVector(got.mean)).cwiseQuotient(asVector(got.sd)).squaredNorm();
        }
        CHS_NEAR(squares / 200 / 8, 1, 0.3);
    }

    void aLineBeyondTheKnotsIsTheMeanOfItsPoints() {
        const Model model = fitted(problemOf({noisyGauges(wavy(300, 1), 100)}));
        std::vector<Shape> shapes{Shape::line({{1250, 0}, {1250, 1200}})};
        for (int k = 0; k < 100; ++k) {
            shapes.push_back(Shape::point({1250, 6 + 12.0 * k}));
        }
        const Vector means = asVector(onShapes(model, shapes).mean);
        CHS_NEAR(means[0], means.tail(100).mean(), 0.01);
    }

    // Files of formats 1 and 2 keep totals by a factor for each zone.
    void theTotalsOfOldFilesAreKept() {
        Response people =
            raster("People", 6, [](const Box& box) { return std::round(50 * std::exp(wavy(150, 1)(box))); });
        people.family = Family::Counts;
        const auto data = std::make_shared<ModelData>(fitted(problemOf({people})).data());
        const Vector smooth = asVector(onGrid(Model(data), *people.grid).total);
        data->waves.clear();
        data->surroundings.clear();
        data->zones = people;
        data->zoneFactors = Surface::of(*people.grid, Vector(asVector(people.values).cwiseQuotient(smooth)));
        data->describeKnots();
        const Vector fine = asVector(onGrid(Model(data), Grid::over(square, 48, 48)).total);
        CHS_NEAR(fine.reshaped(48, 48).topLeftCorner(8, 8).sum(), people.values.front(), 1e-6);
        CHS_NEAR(onShapes(Model(data), cellsOf(*people.grid)).total.back(), people.values.back(), 1e-6);
    }
};

QTEST_APPLESS_MAIN(TestFallbacks)
#include "test_fallbacks.moc"
