// Rain and percentages on hard days, and grids whose extremes no station saw.
#include "tests/core/jobs.h"

using namespace chs;
using namespace chs::test;

namespace {

Truth showers(double above) {
    return [above, waves = wavesOf(50, 2)](const Box& box) {
        return 20 * std::pow(std::max(waves(box) - above, 0.0), 1.5);
    };
}

Response asRain(Response response) {
    response.family = Family::Positive;
    return response;
}

} // namespace

class TestAmounts : public QObject {
    Q_OBJECT

private slots:
    void cellsKeepTheirMeansAndLimits_data() {
        QTest::addColumn<double>("above");
        QTest::addColumn<bool>("percent");
        QTest::newRow("a few showers") << 1.8 << false;
        QTest::newRow("a wet day") << -0.8 << false;
        QTest::newRow("half on the bounds") << 0.0 << true;
    }

    void cellsKeepTheirMeansAndLimits() {
        QFETCH(double, above);
        QFETCH(bool, percent);
        const double most = percent ? 100 : infinity;
        const Vector truth =
            percent ? Vector((50 + 75 * onMap(wavesOf(100, 2)).array()).max(0).min(100)) : onMap(showers(above));
        const Vector means = blocksOf(truth, 3);
        Response cells = percent ? cellsWith(means) : asRain(cellsWith(means));
        cells.range = percent ? std::optional(Range{0, 100}) : std::nullopt;
        const Model model = savedAndLoaded(fitted(problemOf({cells}), {}));
        const Prediction map = onGrid(model, mapCells, {.quantiles = {0.01, 0.99}, .draws = 2});
        for (const std::vector<double>& values : {map.mean, map.quantiles[0], map.quantiles[1], map.draws[1]}) {
            QVERIFY(std::ranges::min(values) >= 0 && std::ranges::max(values) <= most + 1e-9);
        }
        CHS_NEAR((blocksOf(asVector(map.mean), 3) - means).cwiseAbs().maxCoeff(), 0, 1e-3 * means.maxCoeff());
        QCOMPARE((means.array() == 0).select(blocksOf(asVector(map.mean) + asVector(map.sd), 3), 0).maxCoeff(), 0.0);
        QVERIFY(std::ranges::max(map.sd) < 2 * means.maxCoeff());
        QVERIFY2(coverageOf(map, truth) > 0.9, qPrintable(QString::number(coverageOf(map, truth))));
        QVERIFY(rmseOf(map, truth) < rmseOf(onGrid(fitted(problemOf({cellsWith(means)}), {}), mapCells), truth));
    }

    void roundingBelowZeroIsDry() {
        const Vector means = blocksOf(onMap(showers(0.5)), 4);
        const Vector written = (means.array() == 0).select(-3e-18, means);
        QVERIFY(looksLikeAmounts({written.data(), static_cast<std::size_t>(written.size())}));
        QCOMPARE(onGrid(fitted(problemOf({asRain(cellsWith(written))}), {}), mapCells).mean,
                 onGrid(fitted(problemOf({asRain(cellsWith(means))}), {}), mapCells).mean);
    }

    void onlyValuesThatPileUpAtZeroAreAmounts() {
        QVERIFY(looksLikeAmounts(std::vector{0.0, 0.0, missing, 3.0, 1.0}));
        QVERIFY(!looksLikeAmounts(std::vector{0.0, 2.0, 3.0, 1.0}));
        QVERIFY(!looksLikeAmounts(std::vector{0.0, 0.0, -1.0, 3.0}));
        QVERIFY(!looksLikeAmounts(std::vector{missing, missing}));
    }

    void oneWetGaugeDoesNotMakeItRainEverywhere() {
        for (const std::uint64_t seed : {1, 2, 3}) {
            Response gauges = asRain(samplesOf([](const Box& /*box*/) { return 0.0; }, 80, 0, seed));
            gauges.values[5] = 16;
            const Prediction map = onGrid(fitted(problemOf({gauges}), {}), mapCells);
            QVERIFY(std::ranges::min(map.mean) >= 0);
            QVERIFY(asVector(map.mean).mean() < 3 * asVector(gauges.values).mean());
        }
    }

    void aStormBetweenTheGaugesSurvives_data() {
        QTest::addColumn<double>("drizzle");
        QTest::newRow("dry gauges") << 0.0;
        QTest::newRow("drizzle at the gauges") << 0.02;
    }

    void aStormBetweenTheGaugesSurvives() {
        QFETCH(double, drizzle);
        const Box core{500, 500, 600, 600};
        const Truth rain = [&](const Box& box) { return core.contains(box) ? 30 : drizzle * showers(0)(box); };
        Response gauges = asRain(samplesOf(rain, 50, 0, 1));
        std::ranges::replace(gauges.values, 30.0, missing);
        const Model model = fitted(problemOf({gauges, asRain(cellsWith(1.3 * onMap(rain)))}), {});
        const Prediction storm = onShapes(savedAndLoaded(model), {Shape::rectangle(core)});
        CHS_NEAR(storm.mean[0], 30, 12);
        QVERIFY(storm.sd[0] > 8 && storm.sd[0] < 30);
    }

    void faintEchoesAtDryGaugesLeaveTheSdSane() {
        const Response gauges = asRain(samplesOf([](const Box& /*box*/) { return 0; }, 26, 0, 1));
        const Vector echoes = (onMap(wavesOf(60, 5)).array() - 1).max(0);
        const Prediction map = onGrid(fitted(problemOf({gauges, asRain(cellsWith(echoes))}), {}), mapCells);
        QVERIFY(asVector(map.sd).maxCoeff() < echoes.maxCoeff());
    }

    void aGridInOtherUnitsIsNotTakenAtItsWord() {
        const Box core{500, 500, 600, 600};
        const Truth level = [&, waves = wavesOf(100, 3)](const Box& box) {
            return core.contains(box) ? 20 : waves(box);
        };
        Response stations = samplesOf(level, 50, 0.1, 1);
        std::ranges::replace_if(
            stations.values, [](double value) { return value > 10; }, missing);
        const Model model = fitted(problemOf({stations, cellsWith(1000 * onMap(level))}), {});
        CHS_NEAR(onShapes(model, {Shape::rectangle(core)}).mean[0], 20, 5);
    }

    void fewStationsLeaveTheGridsBiasInTheSd() {
        const Truth level = [waves = wavesOf(80, 4)](const Box& box) { return 3 * waves(box); };
        double covered = 0;
        for (const std::uint64_t seed : {1, 2, 3, 4}) {
            const Vector biased = onMap(level) + 0.7 * onMap(wavesOf(250, 10 + seed));
            const Problem problem =
                problemOf({samplesOf(level, 8, 0.2, seed), cellsWith(blocksOf(biased, 2).array() + 2)});
            covered += coverageOf(onGrid(fitted(problem, {}), mapCells), onMap(level)) / 4;
        }
        QVERIFY2(covered > 0.88, qPrintable(QString::number(covered)));
    }
};

QTEST_GUILESS_MAIN(TestAmounts)
#include "test_amounts.moc"
