// Simulation-based calibration (Talts et al. 2018): a truth drawn from the prior ranks uniformly among posterior draws.
// CHS_REPLICATES sets the number of data sets.
#include "core/infer/chain.h"
#include "core/infer/mode.h"
#include "tests/core/toy.h"

using namespace chs;
using namespace chs::test;

namespace {

constexpr int ranks = 20;

// Every hyperparameter and fixed effect, nodes of both fields, and the size of the whole effect.
Vector quantities(const Hierarchy& toy, const Vector& theta, const Vector& x) {
    Vector result(theta.size() + 8);
    result << theta, x.tail(3), x[0], x[27], x[64 + 14], x.head(64).norm(),
        toy.multipliers(theta).cwiseProduct(x).mean();
    return result;
}

// `spoil` changes the model after the data have been drawn.
Eigen::VectorXi ranksOfTruth(Hierarchy toy, int replicate, const std::function<void(Hierarchy&)>& spoil,
                             Workers& workers) {
    constexpr int warmup = 80;
    constexpr int thinning = 12;
    Rng rng(2024, replicate);
    const Truth truth = drawFrom(toy, rng, workers);
    const Vector values = quantities(toy, truth.theta, truth.x);
    spoil(toy);
    Objective objective(toy, workers);
    const Mode mode = findMode(objective, Progress(workers.observer()), Search::Full);
    const Matrix root = rootOfPower(mode.information, -1, 1);
    Chain chain(toy, Proposal(mode.theta, times(root, root.transpose())), rng, workers);
    Eigen::VectorXi below = Eigen::VectorXi::Zero(values.size());
    for (int step = 1; step <= warmup + (ranks - 1) * thinning; ++step) {
        chain.advance(warmup);
        if (step > warmup && (step - warmup) % thinning == 0) {
            below += (quantities(toy, chain.theta(), chain.x()).array() < values.array()).cast<int>().matrix();
        }
    }
    return below;
}

// The largest z-score, over the quantities, of the ranks' mean (a bias) and of their spread (a wrong width).
double worstScore(Family family, int replicates, const std::function<void(Hierarchy&)>& spoil) {
    Observer observer;
    Workers workers(0, observer);
    const Hierarchy toy = toyHierarchy(family, false, workers);
    Eigen::ArrayXXd centred(countOf(toy.hypers) + 8, replicates);
    workers.forEach(replicates, [&](Index r) {
        centred.col(r) =
            ranksOfTruth(toy, static_cast<int>(r), spoil, workers).cast<double>().array() - (ranks - 1) / 2.0;
    });
    const Eigen::ArrayXd uniform = Eigen::ArrayXd::LinSpaced(ranks, 0, ranks - 1) - (ranks - 1) / 2.0;
    const double variance = uniform.square().mean();
    const double bias = centred.rowwise().mean().abs().maxCoeff() / std::sqrt(variance / replicates);
    const double width = (centred.square().rowwise().mean() - variance).abs().maxCoeff() /
                         std::sqrt((uniform.square() - variance).square().mean() / replicates);
    qInfo("%d replicates, %d quantities: largest z of the mean rank %.2f, of its spread %.2f", replicates,
          static_cast<int>(centred.rows()), bias, width);
    return std::max(bias, width);
}

// Exceeded by one of 36 standard normals with probability 0.008.
constexpr double limit = 3.7;

int replicates() {
    return std::max(qEnvironmentVariableIntValue("CHS_REPLICATES"), 100);
}

} // namespace

class TestCalibration : public QObject {
    Q_OBJECT

private slots:
    void continuousRanksAreUniform() {
        QVERIFY(worstScore(Family::Continuous, replicates(), [](Hierarchy& /*toy*/) {}) < limit);
    }

    void presenceRanksAreUniform() {
        QVERIFY(worstScore(Family::Presence, replicates(), [](Hierarchy& /*toy*/) {}) < limit);
    }

    void aWrongConditionalIsNoticed() {
        QVERIFY(worstScore(Family::Presence, 60, [](Hierarchy& toy) { toy.sources[0].fixedNoise = 0.5; }) > limit);
    }
};

QTEST_APPLESS_MAIN(TestCalibration)
#include "test_calibration.moc"
