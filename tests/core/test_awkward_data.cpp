// Data that are ordinary for their users and awkward for the tiles, fitted with no knot spacing.
#include "core/api/errors.h"
#include "core/fit/fit.h"
#include "tests/core/gauges.h"
#include "tests/core/tiles_support.h"

using namespace chs;
using namespace chs::test;

namespace {

Problem halved(Response cells, std::vector<Predictor> predictors = {}) {
    Problem problem = problemOf({std::move(cells)}, std::move(predictors));
    problem.outputCellSize = square.width() / side / 2;
    return problem;
}

// The most by which the map's finer cells miss the mean of one of the raster's.
double largestMiss(const Model& model, const Response& cells) {
    const int columns = cells.grid->columns();
    const Matrix fine =
        asVector(onGrid(model, Grid::over(square, 2 * columns, 2 * columns)).mean).reshaped(2 * columns, 2 * columns);
    double most = 0;
    for (int k = 0; k < columns * columns; ++k) {
        most = std::fmax(most, std::abs(fine.block<2, 2>(Index{2} * (k % columns), Index{2} * (k / columns)).mean() -
                                        cells.values[k]));
    }
    return fine.allFinite() ? most : infinity;
}

} // namespace

class TestAwkwardData : public QObject {
    Q_OBJECT

private slots:
    void oneShowerInACornerIsKept() {
        Rng rng(1, 0);
        Problem problem = problemOf({raster(
            "Radar", 150, [&](const Box& box) { return box.xMax < 50 && box.yMax < 50 ? 10 * rng.uniform() : 0; })});
        problem.outputCellSize = 4;
        const Model model = fitted(problem, {});
        QVERIFY(model.data().tiling);
        QVERIFY(largestMiss(model, problem.responses.front()) < 0.01);
    }

    void aPredictorMayCoverOnlyACorner() {
        Problem problem = halved(raster("Cells", side, relief), {raster<Predictor>("Corner", side, [](const Box& box) {
                                     return box.xMax < 130 && box.yMax < 130 ? imagery(box) : missing;
                                 })});
        FitOptions options = tight();
        options.memoryLimit *= 2.5;
        QVERIFY(largestMiss(fitted(problem, options), problem.responses.front()) < 0.05);
        problem.predictors.front().kind = PredictorKind::Latent;
        const Model model = fitted(problem, options);
        QVERIFY(model.data().tiling);
        QVERIFY(largestMiss(model, problem.responses.front()) < 0.05);
    }

    void roughCellsAverageBackUnlessTheyAreCalledNoisy() {
        Rng rng(2, 0);
        Response cells = raster("Cells", 24, [&](const Box& box) { return relief(box) + rng.normal() / 2; });
        QVERIFY(largestMiss(fitted(problemOf({cells}), {}), cells) < 0.001);
        cells.noise = Noise::Constant;
        QVERIFY(largestMiss(fitted(problemOf({cells}), {}), cells) > 0.5);
    }

    void aLongNarrowSurveyOfSmoothDataIsMapped() {
        const auto truth = [](Point at) { return std::sin(at.x / 800) + std::cos(at.x / 2200 + at.y / 1000) / 2; };
        const Box strip{0, 0, 40000, 100};
        Rng rng(3, 0);
        Response survey;
        survey.noise = Noise::None;
        while (survey.values.size() < 2000) {
            const Point at{strip.xMax * rng.uniform(), strip.yMax * rng.uniform()};
            survey.shapes.push_back(Shape::point(at));
            survey.values.push_back(truth(at));
        }
        const Model model = fitted({{survey}, {}, std::nullopt, strip, 100}, {});
        QVERIFY(model.data().tiling);
        const Grid grid = Grid::over(strip, 2000, 5);
        const std::vector<double> mean = onGrid(model, grid).mean;
        const Supports cells(grid);
        QVERIFY(rms(Eigen::ArrayXd::NullaryExpr(cells.count(),
                                                [&](Index i) { return mean[i] - truth(cells.centre(i)); })) < 0.002);
    }

    void oneLatticeStandsInWhereNoTileCanBeFitted() {
        const Chooser failing = [](const Draft& draft, const Dataset&, Workers&,
                                   const std::function<Optimum()>& usual) {
            return draft.sample ? throw NumericalError("singular") : usual();
        };
        Observer observer;
        const FitResult result = fitWith(failing, halved(raster("Cells", side, relief)), tight(), observer);
        QVERIFY(!result.model.data().tiling && !result.checks.empty());
        QVERIFY(errorOf(result.model, relief) < 0.05);
    }

    void littleMemoryGivesAMapOrSaysSo() {
        int mapped = 0;
        int refused = 0;
        for (FitOptions options = tight(); options.memoryLimit > 1e6; options.memoryLimit /= 3) {
            try {
                QVERIFY(errorOf(fitted(halved(raster("Cells", side, relief)), options), relief) < 0.1);
                ++mapped;
            } catch (const InputError& error) {
                QVERIFY2(mentions(error.what(), "GB of memory"), error.what());
                ++refused;
            }
        }
        QVERIFY(mapped > 0 && refused > 0);
    }

    void manyPredictorsAtPointsGetNoTiles() {
        Problem problem = problemOf({noisyGauges(wavy(100, 1), 400)});
        // With a far-off site, the others are a cluster that one lattice cannot resolve.
        problem.responses.front().shapes.front() = Shape::point({6000, 6000});
        for (std::uint64_t seed = 1; seed <= 5; ++seed) {
            Predictor& predictor = problem.predictors.emplace_back();
            static_cast<Variable&>(predictor) = noisyGauges(wavy(100, seed), 400);
            predictor.shapes = problem.responses.front().shapes;
            predictor.kind = PredictorKind::Latent;
        }
        FitOptions options;
        options.budget = 0.1;
        Transcript transcript;
        QVERIFY(!fit(problem, options, transcript).model.data().tiling);
        QVERIFY2(mentions(transcript.warnings, "With 5 latent predictors"), transcript.warnings.c_str());
    }

    void aDiscardedFitLeavesNoMessages() {
        Rng rng(4, 0);
        Response people = raster("People", 12, [&](const Box&) {
            return rng.uniform() < 0.8 ? 0 : std::round(std::exp(14 * rng.uniform()));
        });
        people.family = Family::Counts;
        Transcript transcript;
        const Model model = fit(problemOf({people}), {}, transcript).model;
        QVERIFY(!model.data().hasSplines());
        QVERIFY2(!mentions(transcript.notes, "Knots"), transcript.notes.c_str());
        QCOMPARE(std::ranges::count(transcript.warnings, '\n'), std::ssize(model.info().warnings));
    }
};

QTEST_APPLESS_MAIN(TestAwkwardData)
#include "test_awkward_data.moc"
