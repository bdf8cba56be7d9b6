// Filling gaps gives the known cells back as they are, however the file lays them out.
#include "tests/plugin/harness.h"

#include <cmath>

using namespace chs;
using namespace chs::plugin;
using namespace chs::test;

namespace {

constexpr std::size_t gap = 19;

// Showers with dry cells between them, in numbers that single precision holds.
Raster showers(const std::array<double, 6>& transform, const QString& crs = "EPSG:32633") {
    Raster raster{8, 6, transform, crs, {}};
    for (int i = 0; i < 48; ++i) {
        raster.values.push_back(std::max(0.0, std::round(8 * (std::sin(i % 8 / 1.5) + std::cos(i / 13.0))) / 4));
    }
    raster.values[gap] = NAN;
    return raster;
}

Raster showers() {
    return showers({500000, 100, 0, 5000600, 0, -100});
}

Outcome fill(const QString& path, const QVariantMap& more = {}) {
    return runAlgorithm("fillgaps", QVariantMap{{"INPUT", path},
                                                {"KIND", 1},
                                                {"OUTPUT_MEAN", scratch("mean.tif")},
                                                {"OUTPUT_SD", scratch("sd.tif")}} +
                                        more);
}

// The positions of the cells that differ from the given ones, or are uncertain.
QList<std::size_t> estimated(const std::vector<double>& given, int band = 1) {
    const std::vector<double> mean = Raster::load(scratch("mean.tif"), band).values;
    const std::vector<double> sd = Raster::load(scratch("sd.tif"), band).values;
    QList<std::size_t> cells;
    for (std::size_t i = 0; i < given.size(); ++i) {
        if (mean.at(i) != given[i] || sd.at(i) != 0) {
            cells.append(i);
        }
    }
    return cells;
}

} // namespace

class TestKnownCells : public QObject {
    Q_OBJECT

private slots:
    void onlyTheGapIsEstimated_data() {
        QTest::addColumn<QString>("path");
        QTest::addColumn<int>("kind");
        QTest::newRow("rain") << showers().save("rain.tif") << 1;
        QTest::newRow("south-up and mirrored") << showers({500800, -100, 0, 5000000, 0, 100}).save("turned.tif") << 0;
        QTest::newRow("rotated") << showers({500000, 80, 60, 5000600, 60, -80}).save("rotated.tif") << 0;
        QTest::newRow("round the world") << showers({0, 45, 0, 60, 0, -20}, "EPSG:4326").save("world.tif") << 0;
    }

    void onlyTheGapIsEstimated() {
        QFETCH(QString, path);
        QFETCH(int, kind);
        CHS_SUCCEEDS(fill(path, {{"KIND", kind}}));
        QCOMPARE(estimated(showers().values), QList{gap});
        QVERIFY(Raster::load(scratch("sd.tif")).values[gap] > 0);
    }

    void oneDatedBandKeepsItsCells() {
        CHS_SUCCEEDS(fill(showers().save("dated.tif"), {{"OPTIONS", "time=2021-06-01"}, {"KIND", 0}}));
        QCOMPARE(estimated(showers().values), QList{gap});
    }

    void maskedCellsAndUndeclaredCodesAreGapsToo() {
        Raster raster = showers();
        raster.values[30] = -9999;
        const QVariant cloud =
            QVariant::fromValue(features("Polygon?crs=EPSG:32633", {{rectangle(100, 500, 100, 100)}}));
        CHS_SUCCEEDS(fill(raster.save("coded.tif"), {{"MASK", cloud}, {"KIND", 0}}));
        QCOMPARE(estimated(raster.values), (QList<std::size_t>{1, gap, 30}));
    }

    void cellsWithAnErrorAreSmoothed() {
        const QString noisy = hills().save("noisy.tif");
        for (const char* options : {"noise=constant", "moe=1;level=95"}) {
            CHS_SUCCEEDS(fill(noisy, {{"OPTIONS", options}, {"KIND", 0}}));
            QCOMPARE(estimated(hills().values).size(), 256);
        }
    }

    void eachPartOfASavedSeriesKeepsItsOwnDay() {
        const QString days = translated(showers().save("day.tif"), "days.tif",
                                        "-ot Float32 -b 1 -b 1 -scale_1 0 1 0 1 -scale_2 0 1 0 2");
        const QVariantMap dated{{"OPTIONS", "time=2021-06-01"}, {"KIND", 0}, {"OUTPUT_MODEL", scratch("days.gpkg")}};
        CHS_SUCCEEDS(fill(days, dated));
        std::vector<double> second = showers().values;
        std::ranges::for_each(second, [](double& value) { value *= 2; });
        QCOMPARE(estimated(showers().values, 1), QList{gap});
        QCOMPARE(estimated(second, 2), QList{gap});
        CHS_SUCCEEDS(runAlgorithm("predictraster", {{"MODEL", scratch("days.gpkg")},
                                                    {"KEEP_KNOWN", true},
                                                    {"PART", "2/2"},
                                                    {"OUTPUT_MEAN", scratch("mean.tif")},
                                                    {"OUTPUT_SD", scratch("sd.tif")}}));
        QCOMPARE(estimated(second), QList{gap});
    }

    void otherFiguresAgreeAndOtherCellsAreRefused() {
        const QString path = showers().save("figures.tif");
        const QVariantMap given{{"RESPONSES", path},
                                {"KEEP_KNOWN", true},
                                {"KNOT_SPACING", 200},
                                {"THRESHOLD", 1},
                                {"OUTPUT_PROBABILITY", scratch("p.tif")},
                                {"OUTPUT_QUANTILES", scratch("q.tif")}};
        CHS_REFUSES(runAlgorithm("fit", given), "KEEP_KNOWN.*Make that raster the template");
        CHS_SUCCEEDS(runAlgorithm("fit", given + QVariantMap{{"TEMPLATE", path}}));
        const std::vector<double> values = showers().values;
        const std::vector<double> above = Raster::load(scratch("p.tif")).values;
        const std::vector<double> upper = Raster::load(scratch("q.tif"), 3).values;
        for (std::size_t i = 0; i < values.size(); ++i) {
            QVERIFY(i == gap || (upper[i] == values[i] && above[i] == (values[i] > 1 ? 1 : 0)));
        }
    }
};

CHS_PLUGIN_SUITE(TestKnownCells)
#include "test_known_cells.moc"
