// What is said when the numbers break down holds. Equations that no known input makes singular are spoilt here.
#include "core/api/errors.h"
#include "core/infer/infer.h"
#include "core/model/model_data.h"
#include "tests/core/gauges.h"

using namespace chs;
using namespace chs::test;

namespace {

std::string failureOf(const Model& model) {
    try {
        onGrid(model, Grid::over(square, 50, 50));
    } catch (const NumericalError& error) {
        return error.what();
    }
    return {};
}

} // namespace

class TestBreakdowns : public QObject {
    Q_OBJECT

private slots:
    void theMapOfAStalledSearchStands() {
        const Map plane = [](const Box& box) { return (2 * (box.xMin + box.xMax) + box.yMin + box.yMax) / 2000; };
        Transcript transcript;
        const Model model = fit(problemOf({raster("Plane", 12, plane)}), quick(), transcript).model;
        QVERIFY2(mentions(transcript.warnings, "stalled"), transcript.warnings.c_str());
        const double sd = asVector(onGrid(model, Grid::over(square, 24, 24)).sd).norm() / 24;
        QVERIFY(errorOf(model, plane) < sd && sd < 0.01);
    }

    void aKnotSpacingDoesWithoutASingularTile() {
        Problem problem = problemOf({raster("Cells", 60, wavy(15, 1))});
        problem.outputCellSize = 10;
        FitOptions options;
        options.memoryLimit = 1e8;
        ModelData data = fitted(problem, options).data();
        QVERIFY(data.tiling);
        const auto spoilt = std::make_shared<Tiling>(*data.tiling);
        std::ranges::for_each(spoilt->levels.back().spec.hypers, [](Hyper& hyper) { hyper.start = 1000; });
        data.tiling = spoilt;
        QVERIFY(mentions(failureOf(Model(std::make_shared<ModelData>(data))), "Choose a knot spacing"));
        options.knotSpacing = 20;
        const Model again = fitted(problem, options);
        QVERIFY(!again.data().tiling && failureOf(again).empty());
    }

    void singularEquationsGetTheRemedyThatSuitsTheirData() {
        for (const auto& [noise, remedy] :
             {std::pair(Noise::None, "noise=constant"), std::pair(Noise::Constant, "larger knot spacing")}) {
            Response cells = raster("Cells", 8, wavy(200, 1));
            cells.noise = noise;
            Spec spec = fitted(problemOf({cells})).data().spec;
            spec.frozen = true;
            std::ranges::for_each(spec.hypers, [](Hyper& hyper) { hyper.start = 1000; });
            Silence silence;
            Workers workers(1, silence.nobody);
            std::string failure;
            try {
                infer(spec, screen(problemOf({cells}), 1e10, silence.log, workers), workers);
            } catch (const NumericalError& error) {
                failure = error.what();
            }
            QVERIFY2(mentions(failure, remedy), failure.c_str());
        }
    }

    void aNewFitHasTheSdThatASpoiltModelLacks() {
        const Problem problem = problemOf({noisyGauges(wavy(200, 1), 200)});
        ModelData data = fitted(problem).data();
        const auto spoilt = std::make_shared<Precision>(*data.precision);
        spoilt->values *= -1;
        spoilt->covariance.resize(0);
        data.precision = spoilt;
        QVERIFY(mentions(failureOf(Model(std::make_shared<ModelData>(data))), "Fit the model again"));
        QCOMPARE(failureOf(fitted(problem)), std::string());
    }
};

QTEST_APPLESS_MAIN(TestBreakdowns)
#include "test_breakdowns.moc"
