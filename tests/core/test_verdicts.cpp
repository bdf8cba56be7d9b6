// Cross-validation at its defaults: what it holds out, what it compares with, and that the report agrees.
#include "core/check/judge.h"
#include "core/math/normal.h"
#include "core/validate/baseline.h"
#include "core/validate/merging.h"
#include "core/validate/trial.h"
#include "tests/core/gauges.h"
#include "tests/core/series_support.h"

using namespace chs;
using namespace chs::test;

namespace {

Validation validated(const Problem& problem, const FitOptions& options = {}) {
    Observer observer;
    return crossValidate(problem, options, {}, observer);
}

Check::Outcome worstOf(const std::vector<Check>& checks) {
    return std::ranges::max(checks, {}, &Check::outcome).outcome;
}

Response asPolygons(Response cells) {
    cells.shapes = cellsOf(*std::exchange(cells.grid, std::nullopt));
    return cells;
}

Problem withGaps(int side, const std::function<bool(const Box&)>& gap) {
    const Map truth = wavy(100, 1);
    Problem problem =
        problemOf({raster("Cells", side, [&](const Box& box) { return gap(box) ? missing : truth(box); })});
    problem.outputCellSize = square.width() / side;
    return problem;
}

double baselineOf(const Response& kept, const Response& target, PlainMethod method, std::size_t support) {
    std::vector<HeldOut> items{{support}};
    validation::fillBaseline({kept}, target, method, items, Observer());
    return items.front().baseline;
}

} // namespace

class TestVerdicts : public QObject {
    Q_OBJECT

private slots:
    void downscalingIsTestedByMergingCells() {
        const Problem problem = problemOf({raster("Cells", 21, wavy(120, 1))});
        const Validation validation = validated(problem);
        QVERIFY(validation.options.split == Split::Merged && validation.plain == PlainMethod::Lanczos);
        QCOMPARE(validation.heldOut.size(), 400U);
        QVERIFY(validation.model.rmse < validation.baseline.rmse &&
                validation.baseline.rmse < validation.flat.rmse / 2);
        Observer observer;
        QCOMPARE(checkByTrial(problem, {}, false, observer).front().text, judgeValidation(validation).front().text);
    }

    void zonesAreMergedAndComparedWithAreaWeighting() {
        Response zones = asPolygons(
            raster("Cases", 10, [](const Box& box) { return std::round(300 * std::exp(wavy(300, 1)(box))); }));
        zones.family = Family::Counts;
        zones.sizes.assign(100, 5000);
        // Smoothing is meant to miss the counts, which merging would hold against it.
        QCOMPARE(validated(problemOf({zones})).options.split, Split::Random);
        FitOptions keeping;
        keeping.preserveTotals = true;
        const Validation validation = validated(problemOf({zones}), keeping);
        QVERIFY(validation.options.split == Split::Merged && validation.plain == PlainMethod::AreaWeighting);
        CHS_NEAR(validation.baseline.bias, 0, 1e-6);
        QVERIFY(validation.model.rmse < validation.baseline.rmse);
    }

    void mergedMeansFollowThePeople() {
        Response zones;
        zones.shapes = {Shape::rectangle({0, 0, 1, 1}), Shape::rectangle({1, 0, 4, 1}), Shape::rectangle({4, 0, 5, 1})};
        zones.values = {10, 30, 5};
        zones.knownSd = {4, 2, 1};
        zones.censoring = {Censoring::None, Censoring::None, Censoring::Below};
        Observer observer;
        Workers workers(1, observer);
        const validation::Groups groups = validation::groupNeighbours(zones);
        const Response byArea = validation::merged(zones, groups, nullptr, workers);
        QCOMPARE(byArea.values, std::vector{25.0});
        QCOMPARE(byArea.knownSd.front(), std::hypot(1, 1.5));
        const Surface people{Grid::over({0, 0, 5, 1}, 5, 1), {9, 1, 1, 1, 1}};
        CHS_NEAR(validation::merged(zones, groups, &people, workers).values.front(), 15, 1e-5);
    }

    void blocksAreAsWideAsTheGaps() {
        const Validation wide = validated(withGaps(60, [](const Box& box) {
            return Box{400, 400, 600, 600}.grown(1).contains(box);
        }));
        QVERIFY(wide.options.split == Split::Blocks && wide.plain == PlainMethod::GapFilling);
        CHS_NEAR(wide.options.blockSize, 200, 20);
        const Validation specks =
            validated(withGaps(30, [](const Box& box) { return std::lround(box.xMin + 3 * box.yMin) % 440 == 0; }));
        QVERIFY(specks.options.split == Split::Random);
    }

    void clustersAreHeldOutTogetherAndEvenPointsAtRandom() {
        Response points = noisyGauges(wavy(200, 1), 150);
        const Validation even = validated(problemOf({points}));
        QVERIFY(even.options.split == Split::Random && even.plain == PlainMethod::InverseDistance);
        Observer observer;
        QVERIFY(checkByTrial(problemOf({points}), {}, false, observer).empty());
        for (std::size_t i = 0; i < points.shapes.size(); ++i) {
            const Point offset = points.shapes[i].centroid();
            const Point centre = noisyGauges(wavy(200, 1), 15).shapes[i % 15].centroid();
            const Point at{centre.x + offset.x / 40, centre.y + offset.y / 40};
            points.shapes[i] = Shape::point(at);
            points.values[i] = wavy(200, 1)({at.x, at.y, at.x, at.y}) + offset.x / 5000;
        }
        const Validation clustered = validated(problemOf({points}));
        QVERIFY(clustered.options.split == Split::Blocks && clustered.options.blockSize > 150);
        QCOMPARE(worstOf(checkByTrial(problemOf({points}), {}, false, observer)), worstOf(judgeValidation(clustered)));
    }

    void bothCondemnAMapThatIsWorseThanResampling() {
        const Problem problem = problemOf({raster("Cells", 24, wavy(100, 1))});
        const FitOptions coarse = quick(Method::Fast, 600);
        QCOMPARE(judgeValidation(validated(problem, coarse)).front().outcome, Check::Outcome::Failed);
        Transcript transcript;
        QCOMPARE(checkByTrial(problem, coarse, false, transcript).front().outcome, Check::Outcome::Failed);
        QVERIFY(mentions(transcript.warnings, "does worse than the plain method"));
    }

    void aPartWithNothingToFitGivesNoVerdict() {
        const Problem problem = problemOf(
            {raster("Cells", 8, [](const Box& box) { return std::lround(box.xMin + box.yMin) % 300 == 0 ? 1 : 2; })});
        Observer observer;
        QVERIFY(checkByTrial(problem, {}, false, observer).empty());
    }

    void aFoldThatLeavesNothingToFitIsLeftOut() {
        Response points = gauges(20, 1, [](const Box&, Rng&) { return 0.0; });
        points.values.front() = 12;
        const Validation validation = validated(problemOf({points}), quick(Method::Fast, 200));
        QVERIFY(validation.heldOut.size() < 20 && mentions(validation.warnings.back(), "That fold is left out"));
    }

    void blocksShrinkUntilEachFoldHasOne() {
        Response points = noisyGauges(wavy(200, 1), 60);
        points.shapes.front() = Shape::point({30000, 30000});
        ValidationOptions options;
        options.split = Split::Blocks;
        options.mostScored = 30;
        Transcript transcript;
        const Validation validation =
            crossValidate(problemOf({points}), quick(Method::Fast, 2000), options, transcript);
        QVERIFY(validation.options.blockSize < 1200 && validation.heldOut.size() < 45);
        QVERIFY(mentions(transcript.notes, "a random sample"));
    }

    void aLossInOneBlockIsChance() {
        std::vector<ErrorPair> errors;
        for (std::size_t k = 0; k < 400; ++k) {
            errors.push_back({k < 40 ? 2.0 : 1.0, 1, k / 40});
        }
        const auto words = [](double, double) { return std::string(); };
        QCOMPARE(judgeErrors(errors, words).outcome, Check::Outcome::Passed);
        for (std::size_t k = 0; k < 400; ++k) {
            errors[k].block = k;
        }
        QCOMPARE(judgeErrors(errors, words).outcome, Check::Outcome::Failed);
    }

    void mergedCellsAreDownscaledWhateverTheOutputsCells() {
        Rng rng(3, 0);
        const Waves waves(200, 1);
        Problem problem =
            problemOf({raster("Cells", 24, [&](const Box& box) { return waves.mean(box) + rng.normal() / 2; })});
        problem.outputCellSize = square.width() / 24;
        Transcript transcript;
        QCOMPARE(crossValidate(problem, {}, {}, transcript).options.split, Split::Merged);
        QVERIFY2(mentions(transcript.notes, "each cell is taken as exact"), transcript.notes.c_str());
    }

    void oneWildValueIsDoubtfulAndNoProof() {
        std::vector<ErrorPair> errors;
        for (std::size_t k = 0; k < 30; ++k) {
            errors.push_back({k == 0 ? 20.0 : 0.5, 1, k});
        }
        QCOMPARE(judgeErrors(errors, [](double, double) { return std::string(); }).outcome, Check::Outcome::Doubtful);
    }

    void plainMethodsByHand() {
        Response cells = raster("Cells", 3, [](const Box& box) {
            return box.xMin == 400 && box.yMin == 400 ? missing : box.xMin == 400 || box.yMin == 400 ? 3 : 6;
        });
        CHS_NEAR(baselineOf(cells, cells, PlainMethod::GapFilling, 4), 4, 1e-12);
        CHS_NEAR(baselineOf(cells, cells, PlainMethod::InverseDistance, 4), 4, 1e-12);
        // No row, column or diagonal of the last cell meets the only value.
        cells.values = {missing, 5, missing, missing, missing, missing, missing, missing, missing};
        CHS_NEAR(baselineOf(cells, cells, PlainMethod::GapFilling, 8), 5, 1e-12);
        const Map ramp = [](const Box& box) { return (box.xMin + box.xMax) / 200; };
        CHS_NEAR(baselineOf(raster("Coarse", 12, ramp), raster("Fine", 24, ramp), PlainMethod::Lanczos, 12 * 24 + 12),
                 6.25, 0.03);
    }

    void percentagesHaveIntervalsWithinTheirBounds() {
        Response points = gauges(
            80, 1, [](const Box& box, Rng& rng) { return 100 * normalCdf(2 * wavy(200, 1)(box) + rng.normal() / 3); });
        points.range = Range{0, 100};
        for (const HeldOut& item : validated(problemOf({points})).heldOut) {
            QVERIFY(item.lower >= 0 && item.upper <= 100);
        }
    }

    void aSeriesIsTestedAsItIsMapped() {
        Rng rng(1, 0);
        Observer observer;
        const auto planOf = [&](const Series& series) {
            return crossValidateSeries(series.problem, series.datings, series.options, {}, observer).validation;
        };
        const Grid grid = Grid::over(area, 10, 10);
        const World world(centres(grid), 4, rng, 0);
        QCOMPARE(planOf(stationsOf(world, 100, rng, std::identity())).options.split, Split::Places);
        Series stack;
        stack.add(world.values, days(4)).grid = grid;
        stack.problem.outputCellSize = 2500;
        QCOMPARE(planOf(stack).options.split, Split::Merged);
        stack.problem.outputCellSize = 10000;
        stack.problem.responses.front().values[155] = missing;
        const Validation filling = planOf(stack);
        QVERIFY(filling.options.split == Split::Random && filling.plain == PlainMethod::GapFilling);
    }
};

QTEST_APPLESS_MAIN(TestVerdicts)
#include "test_verdicts.moc"
