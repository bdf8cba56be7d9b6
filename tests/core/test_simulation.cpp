#include "core/api/errors.h"
#include "core/api/simulate.h"
#include "core/simulation/surface.h"
#include "core/simulation/units.h"

#include <QtTest>

#include <numeric>

using namespace chs;
using namespace chs::simulation;

namespace {

Simulation made(StudyDesign design, Family family, int units = 0, std::uint64_t seed = 1) {
    SimulationOptions options;
    options.design = design;
    options.family = family;
    options.units = units;
    options.seed = seed;
    return simulate(options, Observer());
}

double sum(const std::vector<double>& values) {
    return std::accumulate(values.begin(), values.end(), 0.0);
}

int overlaps(const Variable& source) {
    int count = 0;
    for (std::size_t i = 0; i < unitCount(source); ++i) {
        for (std::size_t j = 0; j < i; ++j) {
            count += unitBox(source, i).grown(-1e-6).intersects(unitBox(source, j)) ? 1 : 0;
        }
    }
    return count;
}

double coveredShare(const Simulation& simulation) {
    double area = 0;
    for (const Shape& shape : simulation.problem.responses.front().shapes) {
        area += shape.measure();
    }
    return area / Shape::rectangle(simulation.problem.outputExtent).measure();
}

} // namespace

class TestSimulation : public QObject {
    Q_OBJECT

private slots:
    // w'Qw is chi-squared, with one degree of freedom lost to the constraint.
    void weightsFollowTheGmrf() {
        constexpr int n = 40;
        constexpr double kappa = 0.09;
        Random random(3, 0);
        const std::vector<double> w = Surface({0, 0, 1, 1}, n, n, kappa, random).weights();
        double form = 0;
        for (int k = 0; k < n * n; ++k) {
            form += k % n > 0 ? std::pow(w[k] - w[k - 1], 2) : 0;
            form += k >= n ? std::pow(w[k] - w[k - n], 2) : 0;
        }
        QVERIFY(std::abs(kappa * form - (n * n - 1)) < 4 * std::sqrt(2.0 * n * n));
        QVERIFY(std::abs(sum(w)) < 1e-9);
    }

    void averagesMatchBruteForce() {
        Random random(4, 0);
        const Surface surface({0, 0, 18, 18}, 20, 20, 1, random);
        Averager averager;
        averager.cutEvery(1, 18);
        const Box box{2.3, 5.1, 6.9, 7.4};
        constexpr int steps = 500;
        double brute = 0;
        for (int i = 0; i < steps; ++i) {
            for (int j = 0; j < steps; ++j) {
                brute += surface.at(
                    {box.xMin + box.width() * (i + 0.5) / steps, box.yMin + box.height() * (j + 0.5) / steps});
            }
        }
        QVERIFY(std::abs(averager.average(box, [&](Point p) { return surface.at(p); }) - brute / steps / steps) < 1e-5);
    }

    void designsHaveTheirShape() {
        const Simulation irregular = made(StudyDesign::Irregular, Family::Continuous);
        QCOMPARE(coveredShare(irregular), 1.0);
        QCOMPARE(overlaps(irregular.problem.responses.front()), 0);
        const Simulation sparse = made(StudyDesign::Sparse, Family::Continuous);
        QVERIFY(coveredShare(sparse) < 0.6);
        QCOMPARE(overlaps(sparse.problem.responses.front()), 0);
        QVERIFY(overlaps(made(StudyDesign::Overlapping, Family::Continuous).problem.responses.front()) > 50);
    }

    void observationsAreTheTruthPlusNoise() {
        const Simulation simulation = made(StudyDesign::Regular, Family::Continuous, 100);
        const std::vector<double>& observed = simulation.problem.responses.front().values;
        double squares = 0;
        for (std::size_t i = 0; i < observed.size(); ++i) {
            squares += std::pow(observed[i] - simulation.truth.values[i], 2);
        }
        QVERIFY(std::abs(std::sqrt(squares / 10000) - 0.1) < 0.003);
    }

    void countsAreRateTimesPopulation() {
        const Simulation simulation = made(StudyDesign::Irregular, Family::Counts);
        const std::vector<double>& people = simulation.problem.exposure->values;
        const Response& source = simulation.problem.responses.front();
        const double expected = std::inner_product(people.begin(), people.end(), simulation.truth.values.begin(), 0.0);
        QVERIFY(std::abs(sum(source.sizes) / sum(people) - 1) < 1e-9);
        QVERIFY(std::abs(sum(source.values) - expected) < 4 * std::sqrt(expected));
    }

    void secondSourceIsBiased() {
        const Problem problem = made(StudyDesign::TwoSources, Family::Continuous).problem;
        QCOMPARE(problem.predictors.size(), std::size_t{2});
        const double bias = sum(problem.responses[1].values) / (70 * 70) - sum(problem.responses[0].values) / (50 * 50);
        QVERIFY(std::abs(bias - 0.3) < 0.01);
    }

    void seedDecidesEverything() {
        const auto values = [](std::uint64_t seed) {
            return made(StudyDesign::Sparse, Family::Trials, 0, seed).problem.responses.front().values;
        };
        QVERIFY(values(5) == values(5));
        QVERIFY(values(5) != values(6));
    }
};

QTEST_GUILESS_MAIN(TestSimulation)
#include "test_simulation.moc"
