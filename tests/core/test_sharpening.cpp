// Many fine predictors of a coarse response.
#include "tests/core/support.h"

using namespace chs;
using namespace chs::test;

namespace {

constexpr int fine = 72;
constexpr int coarse = 12;

struct Scene {
    Problem problem;
    Vector truth;
};

// Six bands mix two patterns, each with some noise of its own. `effect` takes the two patterns and the first band.
Scene sceneOf(double noise, const std::function<double(double, double, double)>& effect) {
    Rng rng(3, 0);
    const auto pattern = [](double length, std::uint64_t seed) {
        const Waves waves(length, seed);
        return asVector(raster("", fine, [&](const Box& box) { return waves.mean(box); }).values);
    };
    const Vector first = pattern(50, 1);
    const Vector second = pattern(80, 2);
    Scene scene{problemOf({raster("Coarse", coarse, [](const Box&) { return 0.0; })}), {}};
    for (int band = 0; band < 6; ++band) {
        const Vector values = first + 0.3 * band * second + noise * rng.normals(first.size());
        Predictor& predictor = scene.problem.predictors.emplace_back();
        predictor.name = "Band";
        predictor.grid = Grid::over(square, fine, fine);
        predictor.values.assign(values.begin(), values.end());
    }
    scene.truth = 0.02 * pattern(200, 3);
    for (Index i = 0; i < first.size(); ++i) {
        scene.truth[i] += effect(first[i], second[i], scene.problem.predictors[0].values[i]);
        scene.problem.responses[0].values[i / fine / 6 * coarse + i % fine / 6] += scene.truth[i] / 36;
    }
    scene.problem.outputCellSize = square.width() / fine;
    return scene;
}

struct Score {
    double error;
    double coverage;
    std::string notes;
};

Score scoreOf(const Scene& scene) {
    Transcript log;
    const Prediction map = onGrid(fit(scene.problem, quick(), log).model, Grid::over(square, fine, fine));
    const Eigen::ArrayXd errors = asVector(map.mean) - scene.truth;
    return {std::sqrt(errors.square().mean()), (errors.abs() < 1.96 * asVector(map.sd).array()).cast<double>().mean(),
            log.notes};
}

} // namespace

class SharpeningTest : public QObject {
    Q_OBJECT

private slots:
    // No linear mix of the bands' own cells can err by less than 0.38 times the noise.
    void theBandsNoiseIsDampedAndTheSdAllowsForIt() {
        const Score score =
            scoreOf(sceneOf(0.4, [](double first, double second, double) { return first + 0.75 * second; }));
        QVERIFY2(score.error < 0.38 * 0.4, qPrintable(QString::number(score.error)));
        QVERIFY2(score.coverage > 0.88, qPrintable(QString::number(score.coverage)));
        QVERIFY(mentions(score.notes, "through straight lines"));
    }

    // Damped by a half, the band's noise would leave an error of 0.16.
    void detailThatIsRealIsKept() {
        const Score score = scoreOf(sceneOf(0.4, [](double, double, double band) { return band; }));
        QVERIFY2(score.error < 0.04, qPrintable(QString::number(score.error)));
    }

    void aCurveIsUsedWhereItPredictsBetter() {
        Scene scene = sceneOf(0.02, [](double first, double, double) { return first + std::abs(first); });
        const Score curved = scoreOf(scene);
        QVERIFY(mentions(curved.notes, "half their strength: curves"));
        std::ranges::for_each(scene.problem.predictors, [](Predictor& each) { each.curve = Curve::Linear; });
        const double ratio = curved.error / scoreOf(scene).error;
        QVERIFY2(ratio < 0.8, qPrintable(QString::number(ratio)));
    }
};

QTEST_GUILESS_MAIN(SharpeningTest)
#include "test_sharpening.moc"
