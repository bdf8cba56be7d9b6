// The searches for the sites and for the hyperparameters, against the same searches run to exhaustion.
#include "core/choose/draft.h"
#include "core/fit/fit.h"
#include "core/infer/optimum.h"
#include "core/infer/site_mode.h"
#include "tests/core/toy.h"

using namespace chs;
using namespace chs::test;

namespace {

// Land and water with a sharp shore, so that the data would have the field grow without end.
Problem shore(int side) {
    const Waves height(150, 3);
    Response map = raster("Shore", side, [&](const Box& box) { return height.mean(box) > 0 ? 1 : 0; });
    map.family = Family::Presence;
    return problemOf({map});
}

} // namespace

class TestSearch : public QObject {
    Q_OBJECT

    Observer mObserver;
    Workers mWorkers{2, mObserver};

private slots:
    // At the balance, the prior's pull Q x equals that of all the data, which dense algebra can check.
    void theBalanceIsStationary() {
        Hierarchy toy = toyHierarchy(Family::Presence, false, mWorkers);
        Rng rng(9, 0);
        const Vector theta = drawFrom(toy, rng, mWorkers).theta;
        System system(toy, mWorkers);
        QVERIFY(system.factor(theta));
        system.invert();
        const std::vector<RowMode> modes = findRowModes(toy, system, mWorkers);
        QCOMPARE(modes[2].fitted.size(), 0);

        Matrix precision = priorPrecision(toy, theta, mWorkers);
        Vector held = Vector::Zero(toy.basis.nodes());
        Vector pulled = held;
        Vector firstPull = held;
        std::vector<Matrix> designs;
        for (int s = 0; s < 3; ++s) {
            const Source& source = toy.sources[s];
            const Matrix& a = designs.emplace_back(denseOf(*source.design, held.size(), mWorkers) *
                                                   toy.multipliers(source, theta).asDiagonal());
            const Variances variances = toy.variances(source, theta);
            for (Index i = 0; i < source.rows(); ++i) {
                const Vector row = a.row(i);
                if (s == 2) {
                    precision += times(row, row.transpose()) / variances.total(i, true);
                    held += row * source.y[i] / variances.total(i, true);
                    pulled += row * source.y[i] / variances.total(i, true);
                    continue;
                }
                const RowMode& b = modes[s];
                const double sign = source.y[i] > 0 ? 1 : -1;
                const double sd = std::sqrt(b.variance[i] + variances.noise(i));
                const auto pull = [&](double mean) {
                    return sign / sd * normalPdf(mean / sd) / normalCdf(sign * mean / sd);
                };
                held += row * b.siteScore[i];
                pulled += row * pull(b.fitted[i] - b.variance[i] * b.score[i]);
                firstPull += row * (pull(cavity(source, variances, system.rows(s), i).mean) - system.rows(s).alpha[i]);
            }
        }
        const Matrix root = rootOfPower(precision, -1, 0);
        const Vector x = times(root, times(root.transpose(), held));
        for (int s = 0; s < 2; ++s) {
            CHS_NEAR((times(designs[s], x) - modes[s].fitted).norm(), 0, 1e-4);
        }
        // These are the gains of a Newton step, and the search stops once a turn adds under 3% to its own.
        QVERIFY(times(root.transpose(), pulled - held).squaredNorm() <
                0.03 * times(root.transpose(), firstPull).squaredNorm());
    }

    void sitesAtRestNeedNoSettling() {
        Hierarchy toy = toyHierarchy(Family::Presence, false, mWorkers);
        Rng rng(10, 0);
        const Vector theta = drawFrom(toy, rng, mWorkers).theta;
        Objective objective(toy, mWorkers);
        const auto settling = [&] {
            static_cast<void>(objective.gradient());
            static_cast<void>(objective.information());
            return objective.settlingGradient().norm();
        };
        objective.evaluate(theta, 1e-9, 0);
        QVERIFY(settling() > 0.05);
        objective.evaluate(theta, 1e-9, 200);
        CHS_NEAR(settling(), 0, 1e-6);
    }

    void aLargeMapThatSeparatesCleanlyIsSearchedToTheEnd() {
        const Problem problem = shore(100);
        Silence silence;
        const FitOptions options = checkedOptions(quick(Method::Fast, 12));
        const Dataset dataset = screen(problem, options.memoryLimit, silence.log, mWorkers);
        const Optimum fitted = Optimum::of(draftSpec(dataset, options, silence.log, mWorkers).spec, dataset, mWorkers,
                                           Progress(mObserver));
        QVERIFY(!cheap(fitted.hierarchy()) && fitted.mode().converged);
        Objective& objective = fitted.objective();
        const RowMoments stopped = objective.system().rows(0);
        const Vector& theta = fitted.mode().theta;
        const double value = objective.evaluate(theta, 0.002, 60);
        // The fast method is allowed 0.1 posterior SD in all.
        const RowMoments& rested = objective.system().rows(0);
        QVERIFY(((stopped.mean - rested.mean).array().abs() / rested.variance.array().sqrt()).mean() < 0.05);
        // Nor is a larger or a smaller field more probable.
        for (const double step : {-0.2, 0.2}) {
            objective.anticipate(step * Vector::Unit(theta.size(), 0));
            QVERIFY(objective.evaluate(theta + step * Vector::Unit(theta.size(), 0), 0.01, 60) < value + 0.1);
        }
    }

    void aRefitFromASingularStartGoesBack() {
        Hierarchy toy = toyHierarchy(Family::Continuous, false, mWorkers);
        Rng rng(11, 0);
        drawFrom(toy, rng, mWorkers);
        Optimum fitted(toy, mWorkers, Progress(mObserver), Search::Full);
        const Mode first = fitted.mode();
        Vector singular = first.theta;
        singular.segment(1, 2).setConstant(30);
        QCOMPARE(fitted.objective().evaluate(singular), -infinity);
        fitted.hierarchy().remember(singular);
        fitted.refit(Progress(mObserver));
        CHS_NEAR(fitted.mode().value, first.value, 0.02);
    }

    // Where the two lengths of the prior are nearly equal, each range is the larger or the smaller of two.
    void everyMeanLiesInItsInterval() {
        const Waves waves(100, 4);
        const Model model = test::fitted(
            problemOf({raster("Cells", 30, [&](const Box& box) { return waves.mean(box); })}), quick(Method::Fast, 20));
        QVERIFY(model.info().parameters.size() >= 4);
        for (const ParameterSummary& parameter : model.info().parameters) {
            QVERIFY2(parameter.q025 < parameter.mean && parameter.mean < parameter.q975, parameter.name.c_str());
        }
    }
};

QTEST_APPLESS_MAIN(TestSearch)
#include "test_search.moc"
