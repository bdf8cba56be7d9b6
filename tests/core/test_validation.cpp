#include "core/api/errors.h"
#include "core/api/simulate.h"
#include "core/simulation/random.h"
#include "core/validate/baseline.h"
#include "core/validate/folds.h"
#include "core/validate/sampling.h"
#include "core/validate/scores.h"

#include <QtTest>

#include <map>

using namespace chs;
using namespace chs::validation;

namespace {

Simulation made(StudyDesign design, Family family, int units) {
    SimulationOptions options;
    options.design = design;
    options.family = family;
    options.units = units;
    return simulate(options, Observer());
}

Validation validated(const Problem& problem, Split split, int source = 0) {
    FitOptions settings;
    settings.method = Method::Fast;
    settings.knotSpacing = 1000;
    ValidationOptions options;
    options.split = split;
    options.source = source;
    options.folds = 4;
    Observer observer;
    return crossValidate(problem, settings, options, observer);
}

QString refusal(const Problem& problem, Split split, int source) {
    try {
        validated(problem, split, source);
    } catch (const InputError& error) {
        return QString::fromUtf8(error.what());
    }
    return {};
}

} // namespace

class TestValidation : public QObject {
    Q_OBJECT

private slots:
    // CRPS is the integral of (F(x) - [x >= y])^2.
    void normalCrpsMatchesItsDefinition() {
        HeldOut item;
        item.observed = 3;
        item.predicted = 1.5;
        item.sd = 2;
        describeNormal(item);
        double integral = 0;
        for (int k = -20000; k < 20000; ++k) {
            const double x = (k + 0.5) / 1000;
            integral += std::pow(std::erfc((1.5 - x) / 2 / std::numbers::sqrt2) / 2 - (x >= 3 ? 1 : 0), 2) / 1000;
        }
        QVERIFY(std::abs(item.crps - integral) < 1e-6);
    }

    // For a uniform distribution on [0, 1], CRPS is y^2 - y + 1/3.
    void quantileCrpsMatchesTheUniformCase() {
        HeldOut item;
        item.observed = 0.8;
        describeQuantiles(item, quantileLevels(), 0.5);
        QVERIFY(std::abs(item.crps - (0.64 - 0.8 + 1.0 / 3)) < 1e-4);
        QVERIFY(std::abs(item.rank - 0.8) < 0.011);
        QCOMPARE(item.upper, 0.975);
    }

    void binaryScoresByHand() {
        const std::vector<HeldOut> items{{0, 0, 0, 0.2}, {1, 0, 0, 0.5}, {2, 0, 1, 0.5}, {3, 0, 1, 0.9}};
        const Scores scores = score(items, &HeldOut::predicted, Family::Presence);
        QCOMPARE(scores.brier, (0.04 + 0.25 + 0.25 + 0.01) / 4);
        QCOMPARE(scores.logScore, -std::log(0.8 * 0.5 * 0.5 * 0.9) / 4);
        QCOMPARE(scores.auc, 3.5 / 4);
    }

    void blocksStayTogether() {
        Variable cells;
        cells.grid = Grid::over({0, 0, 20, 20}, 20, 20);
        cells.values.assign(400, 1);
        ValidationOptions options;
        options.folds = 4;
        options.blockSize = 5;
        const Folds folds = assignFolds(cells, usedSupports(cells), {}, options, 1);
        std::map<int, int> sizes;
        for (int k = 0; k < 400; ++k) {
            QCOMPARE(folds.fold[k], folds.fold[k / 100 * 100 + k % 20 / 5 * 5]);
            ++sizes[folds.fold[k]];
        }
        QVERIFY((sizes == std::map<int, int>{{0, 100}, {1, 100}, {2, 100}, {3, 100}}));
    }

    void nearestMatchesBruteForce() {
        simulation::Random random(1, 0);
        LongArray<NearestPoints::Entry> entries(500);
        for (std::size_t i = 0; i < entries.size(); ++i) {
            entries[i] = {{random.normal(), 5 * random.uniform()}, i};
        }
        const NearestPoints tree(entries, Observer());
        for (int trial = 0; trial < 100; ++trial) {
            const Point at{3 * random.normal(), 3 * random.normal()};
            const auto distance = [&](const auto& e) { return std::hypot(e.position.x - at.x, e.position.y - at.y); };
            std::sort(entries.begin(), entries.end(), [&](auto& a, auto& b) { return distance(a) < distance(b); });
            QVERIFY((tree.find(at, 3) == std::vector{entries[0].id, entries[1].id, entries[2].id}));
        }
    }

    void baselineWeightsCountsByArea() {
        Response kept;
        kept.family = Family::Counts;
        kept.shapes = {Shape::rectangle({0, 0, 4, 1}), Shape::rectangle({4, 0, 6, 1})};
        kept.values = {40, 100};
        Response target = kept;
        target.shapes = {Shape::rectangle({3, 0, 5, 1})};
        target.values = {0};
        std::vector<HeldOut> items(1);
        fillBaseline({kept}, target, PlainMethod::AreaWeighting, items, Observer());
        QCOMPARE(items[0].baseline, 40.0 / 4 + 100.0 / 2);
        QCOMPARE(items[0].flat, 140.0 / 3);
    }

    void baselineUsesTheExposureLayer() {
        Problem problem = made(StudyDesign::Irregular, Family::Counts, 6).problem;
        const double withSizes = validated(problem, Split::Random).baseline.rmse;
        problem.responses.front().sizes.clear();
        QVERIFY(std::abs(validated(problem, Split::Random).baseline.rmse / withSizes - 1) < 1e-4);
    }

    void heldOutValuesDoNotLeak() {
        Problem problem = made(StudyDesign::Regular, Family::Continuous, 12).problem;
        const HeldOut before = validated(problem, Split::Random).heldOut[50];
        problem.responses.front().values[50] += 100;
        const HeldOut after = validated(problem, Split::Random).heldOut[50];
        QCOMPARE(after.observed, before.observed + 100);
        QCOMPARE(after.predicted, before.predicted);
        QCOMPARE(after.baseline, before.baseline);
    }

    void modelBeatsTheBaseline_data() {
        QTest::addColumn<int>("family");
        QTest::newRow("continuous") << static_cast<int>(Family::Continuous);
        QTest::newRow("counts") << static_cast<int>(Family::Counts);
        QTest::newRow("trials") << static_cast<int>(Family::Trials);
        QTest::newRow("positive") << static_cast<int>(Family::Positive);
    }

    void modelBeatsTheBaseline() {
        QFETCH(int, family);
        const Validation result =
            validated(made(StudyDesign::Regular, static_cast<Family>(family), 20).problem, Split::Random);
        QCOMPARE(result.heldOut.size(), std::size_t{400});
        QVERIFY(result.model.rmse < result.baseline.rmse);
        QVERIFY(result.model.crps < result.model.mae);
        QVERIFY2(result.model.coverage > 0.9 && result.model.coverage < 0.995,
                 qPrintable(QString::number(result.model.coverage)));
    }

    void coarseSourcePredictsAFineOne() {
        const Simulation simulation = made(StudyDesign::Regular, Family::Continuous, 10);
        Problem problem = simulation.problem;
        static_cast<Variable&>(problem.responses.emplace_back()) = simulation.truth;
        const Validation result = validated(problem, Split::Source, 1);
        QCOMPARE(result.heldOut.size(), simulation.truth.values.size());
        QCOMPARE(result.heldOut.front().baseline, problem.responses.front().values.front());
        QVERIFY(result.model.rmse < 0.9 * result.baseline.rmse);
    }

    void refusalsNameTheRemedy() {
        Problem problem = made(StudyDesign::Regular, Family::Continuous, 2).problem;
        QVERIFY(refusal(problem, Split::Source, 0).contains("Source 1 cannot be left out"));
        QVERIFY(refusal(problem, Split::Random, 3).contains("no response 4"));
        problem.responses.front().values[0] = HeldOut::unknown;
        QVERIFY(refusal(problem, Split::Random, 0).contains("cannot make 4 folds"));
    }
};

QTEST_GUILESS_MAIN(TestValidation)
#include "test_validation.moc"
