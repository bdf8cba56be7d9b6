// Intervals of downscaled values on real terrain, through fit() with its default settings.
#include "core/math/normal.h"
#include "core/simulation/random.h"
#include "tests/core/support.h"

#include <fstream>

using namespace chs;
using namespace chs::test;

namespace {

constexpr int side = 96;

// With mean 0 and SD 1.
Eigen::ArrayXXd terrain() {
    Eigen::ArrayXXd heights(side, side);
    std::ifstream file(CHS_SOURCE_DIR "/tests/core/data/terrain.txt");
    for (double& height : heights.reshaped()) {
        file >> height;
    }
    heights -= heights.mean();
    return heights / std::sqrt(heights.square().mean());
}

// What the family's map shows.
Eigen::ArrayXXd truthOf(Family family) {
    const Eigen::ArrayXXd z = terrain();
    if (family == Family::Trials) {
        return z.unaryExpr([](double value) { return normalCdf(value / 2); });
    }
    return family == Family::Positive || family == Family::Counts ? (z / 2).exp().eval() : z;
}

Response observed(Family family, const Eigen::ArrayXXd& truth, int block) {
    constexpr int size = 200;
    simulation::Random random(1, 0);
    Response response;
    response.family = family;
    response.grid = Grid::over(square, side / block, side / block);
    for (int row = 0; row < side; row += block) {
        for (int column = 0; column < side; column += block) {
            const double mean = truth.block(column, row, block, block).mean();
            response.values.push_back(family == Family::Counts     ? random.poisson(size * mean)
                                      : family == Family::Trials   ? random.binomial(size, mean)
                                      : family == Family::Presence ? (mean + random.normal() > 0 ? 1 : 0)
                                                                   : mean);
        }
    }
    if (family == Family::Counts || family == Family::Trials) {
        response.sizes.assign(response.values.size(), size);
    }
    return response;
}

} // namespace

class TestCoverage : public QObject {
    Q_OBJECT

private slots:
    void intervalsHoldTheTruth_data() {
        QTest::addColumn<int>("family");
        QTest::addColumn<int>("block");
        QTest::newRow("continuous") << static_cast<int>(Family::Continuous) << 4;
        QTest::newRow("positive") << static_cast<int>(Family::Positive) << 6;
        QTest::newRow("counts") << static_cast<int>(Family::Counts) << 6;
        QTest::newRow("trials") << static_cast<int>(Family::Trials) << 6;
    }

    void intervalsHoldTheTruth() {
        QFETCH(int, family);
        QFETCH(int, block);
        const Eigen::ArrayXXd truth = truthOf(static_cast<Family>(family));
        Problem problem = problemOf({observed(static_cast<Family>(family), truth, block)});
        problem.outputCellSize = square.width() / side;
        PredictOptions options;
        options.quantiles = {0.025, 0.975};
        const Prediction map = onGrid(fitted(problem, {}), Grid::over(square, side, side), options);
        const double share = (truth.reshaped() >= asVector(map.quantiles[0]).array() &&
                              truth.reshaped() <= asVector(map.quantiles[1]).array())
                                 .cast<double>()
                                 .mean();
        qInfo("95%% intervals cover %.3f", share);
        QVERIFY(share > 0.9 && share < 0.99);
    }

    // A presence model's noise stands for all fine variation, so what it claims of a fine cell is a probability.
    void probabilitiesOfPresenceComeTrue() {
        const Eigen::ArrayXXd truth = truthOf(Family::Presence);
        Problem problem = problemOf({observed(Family::Presence, truth, 2)});
        problem.outputCellSize = square.width() / side;
        const Eigen::ArrayXd said = asVector(onGrid(fitted(problem, {}), Grid::over(square, side, side)).probability);
        const Eigen::ArrayXd real = truth.reshaped().unaryExpr([](double value) { return normalCdf(value); });
        for (int fifth = 0; fifth < 5; ++fifth) {
            const Eigen::ArrayXd within = ((5 * said).floor() == fifth).cast<double>();
            // Each fifth rests on about 460 observations, so its share has an error of up to 0.023.
            CHS_NEAR((within * real).sum() / within.sum(), (within * said).sum() / within.sum(), 0.05);
        }
    }
};

QTEST_APPLESS_MAIN(TestCoverage)
#include "test_coverage.moc"
