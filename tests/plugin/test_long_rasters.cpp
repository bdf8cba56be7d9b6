// A raster that lies in a temporary file gives the very maps that it gives from memory.
#include "tests/plugin/harness.h"

#include <QScopeGuard>

#include <cmath>
#include <numeric>

using namespace chs;
using namespace chs::test;

namespace {

double height(double x, double y) {
    return 3 + std::sin(x / 430) * std::cos(y / 610) + 0.3 * std::sin(x / 97 + y / 131) + 0.2 * std::sin(x * y);
}

Raster terrain(int side, double cell) {
    Raster raster{side, side, {500000, cell, 0, 5000000 + side * cell, 0, -cell}, "EPSG:32633", {}};
    raster.fill(height);
    return raster;
}

// Every array of more than a page is long.
auto allLong() {
    qputenv("CHS_HELD_MB", "0");
    return qScopeGuard([] { qunsetenv("CHS_HELD_MB"); });
}

QVariantMap outputs(const QString& name) {
    return {{"OUTPUT_MEAN", scratch(name + "_mean.tif")}, {"OUTPUT_SD", scratch(name + "_sd.tif")}};
}

double difference(const QString& first, const QString& second) {
    const auto of = [&](const char* map) {
        return largestDifference(Raster::load(scratch(first + map)).values, Raster::load(scratch(second + map)).values);
    };
    return std::max(of("_mean.tif"), of("_sd.tif"));
}

} // namespace

class TestLongRasters : public QObject {
    Q_OBJECT

private slots:
    void theMapsAreTheSame_data() {
        QTest::addColumn<QVariantMap>("parameters");
        Raster spoilt = terrain(24, 100);
        spoilt.values[100] = -9999;
        spoilt.values[200] = 77;
        spoilt.transform = {500000, 100, 0, 5000000, 0, 100};
        const QString path = spoilt.save("spoilt.tif");
        const QString mask = saved(features("Polygon?crs=EPSG:32633", {{rectangle(600, 600, 400, 300)}}), "mask.gpkg");
        QTest::newRow("tiles") << QVariantMap{{"RESPONSES", terrain(120, 100).save("wide.tif")}, {"CELL_SIZE", 50}};
        QTest::newRow("codes, a mask and known cells")
            << response(path, {}, "ignore=77") +
                   QVariantMap{{"MASK", mask}, {"TEMPLATE", path}, {"KEEP_KNOWN", true}, {"CLIP_TO_SOURCES", true}};
        QTest::newRow("a fine predictor and a known SD")
            << response(terrain(24, 200).save("coarse.tif"), {}, "sd=0.05") +
                   QVariantMap{{"PREDICTORS", terrain(96, 50).save("fine.tif")}, {"CELL_SIZE", 100}};
        QTest::newRow("presence") << response(path, {}, "present=3..5") + QVariantMap{{"CELL_SIZE", 100}};
    }

    void theMapsAreTheSame() {
        QFETCH(QVariantMap, parameters);
        CHS_SUCCEEDS(runAlgorithm("fit", parameters + outputs("held")));
        const auto guard = allLong();
        const QVariantMap more{{"OUTPUT_MODEL", scratch("long.gpkg")}, {"OUTPUT_REPORT", scratch("long.html")}};
        CHS_SUCCEEDS(runAlgorithm("fit", parameters + outputs("long") + more));
        QCOMPARE(difference("held", "long"), 0.0);
        QVERIFY(readFile(scratch("long.html")).contains("Observed against fitted"));
        const bool keep = parameters.contains("KEEP_KNOWN");
        const QVariantMap again{{"MODEL", scratch("long.gpkg")}, {"KEEP_KNOWN", keep}, {"CLIP_TO_SOURCES", keep}};
        CHS_SUCCEEDS(runAlgorithm("predictraster", again + outputs("saved")));
        QCOMPARE(difference("held", "saved"), 0.0);
    }

    void aLongArrayLeavesNoFileAndFallsBackOnMemory() {
        const auto guard = allLong();
        const QByteArray before = qgetenv("TMPDIR");
        const auto restore = qScopeGuard([&] { before.isEmpty() ? qunsetenv("TMPDIR") : qputenv("TMPDIR", before); });
        const QString folder = QFileInfo(scratch("temporary/file")).path();
        for (const QString& place : {folder, folder + "/absent"}) {
            qputenv("TMPDIR", QFile::encodeName(place));
            LongArray<double> values(100000, 2);
            QCOMPARE(std::accumulate(values.begin(), values.end(), 0.0), 200000.0);
            if (const QByteArray pages = readFile("/proc/self/maps"); !pages.isEmpty()) {
                QCOMPARE(pages.contains(QFile::encodeName(folder)), place == folder);
            }
        }
        QCOMPARE(entriesOf(folder), QStringList());
    }
};

CHS_PLUGIN_SUITE(TestLongRasters)
#include "test_long_rasters.moc"
