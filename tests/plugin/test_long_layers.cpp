// A layer that lies in a temporary file gives the very maps that it gives from memory.
#include "tests/plugin/harness.h"

#include <QScopeGuard>

#include <cmath>
#include <numeric>

using namespace chs;
using namespace chs::plugin;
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

// A dense survey in the corner of a sparse one, which gets tiles. Some rows lack a value, and some come twice.
QList<std::array<double, 3>> survey() {
    QList<std::array<double, 3>> rows;
    for (int k = 0; k < 700; ++k) {
        const double side = k % 7 == 0 ? 40000 : 1500;
        const double x = 500000 + std::round(side * std::fmod(k * 0.7548776662, 1));
        const double y = 5000000 + std::round(side * std::fmod(k * 0.5698402910, 1));
        rows.append(k % 50 == 49 ? rows.last() : std::array{x, y, k % 60 == 1 ? std::nan("") : height(x, y)});
    }
    return rows;
}

QString surveyLayer() {
    QList<QVariantList> rows;
    for (const auto& [x, y, value] : survey()) {
        const QString place = QStringLiteral("POINT(%1 %2)").arg(x, 0, 'f').arg(y, 0, 'f');
        rows.append({place, std::isnan(value) ? QVariant() : QVariant(value), 0.05 + std::fmod(x, 3) / 50});
    }
    return saved(features("Point?crs=EPSG:32633&field=v:double&field=error:double", rows), "survey.gpkg");
}

// With decimal commas, a word and limits.
QString surveyTable() {
    QString text = "x;y;v\n";
    for (const auto& [x, y, value] : survey().mid(0, 140)) {
        const QString cell = std::isnan(value) ? "lost" : value < 2.2 ? "<2.2" : QString::number(value, 'f', 4);
        text += QStringLiteral("%1;%2;%3\n").arg(x, 0, 'f', 0).arg(y, 0, 'f', 0).arg(QString(cell).replace('.', ','));
    }
    return writeFile("survey.csv", text.toUtf8());
}

QString zones(int across, const QString& name) {
    const double side = 2400.0 / across;
    QList<QVariantList> rows;
    for (int k = 0; k < across * across; ++k) {
        const int row = k / across;
        const double x = k % across * side;
        rows.append({rectangle(x, row * side, side, side), std::round(20 * height(x, row * side))});
    }
    return saved(features("Polygon?crs=EPSG:32633&field=v:double", rows), name);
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

class TestLongLayers : public QObject {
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
        Raster tally = terrain(24, 100);
        std::ranges::for_each(tally.values, [](double& value) { value = std::round(3 * value); });
        QTest::newRow("trials") << response(tally.save("tally.tif"), {}, "trials=20") + QVariantMap{{"CELL_SIZE", 100}};
        QTest::newRow("presence") << response(path, {}, "present=3..5") + QVariantMap{{"CELL_SIZE", 100}};
        QTest::newRow("points in tiles") << response(surveyLayer(), "v", "sd=error") +
                                                QVariantMap{
                                                    {"CELL_SIZE", 400}, {"MASK", mask}, {"CLIP_TO_SOURCES", true}};
        QTest::newRow("a text table") << response(surveyTable(), {}, "crs=EPSG:32633;ignore=lost") +
                                             QVariantMap{{"CELL_SIZE", 2000}, {"KNOT_SPACING", 2000}};
        const QString coarse = zones(8, "zones.gpkg");
        QTest::newRow("polygons") << response(coarse) + QVariantMap{{"CELL_SIZE", 100}};
        QTest::newRow("published totals and people")
            << response(coarse, {}, "value=total") +
                   QVariantMap{{"EXPOSURE", zones(16, "people.gpkg")}, {"CELL_SIZE", 100}};
    }

    void theMapsAreTheSame() {
        QFETCH(QVariantMap, parameters);
        const Outcome held =
            runAlgorithm("fit", parameters + outputs("held") + QVariantMap{{"OUTPUT_REPORT", scratch("held.html")}});
        CHS_SUCCEEDS(held);
        QCOMPARE(held.log.contains("tile(s)"), QByteArray(QTest::currentDataTag()).endsWith("tiles"));
        const auto guard = allLong();
        const QVariantMap more{{"OUTPUT_MODEL", scratch("long.gpkg")}, {"OUTPUT_REPORT", scratch("long.html")}};
        const Outcome spilt = runAlgorithm("fit", parameters + outputs("long") + more);
        CHS_SUCCEEDS(spilt);
        QCOMPARE(spilt.warnings, held.warnings);
        QCOMPARE(difference("held", "long"), 0.0);
        QVERIFY(readFile(scratch("long.html")).contains("Observed against fitted"));
        const QVariantMap again{{"MODEL", scratch("long.gpkg")},
                                {"KEEP_KNOWN", parameters.contains("KEEP_KNOWN")},
                                {"CLIP_TO_SOURCES", parameters.contains("CLIP_TO_SOURCES")}};
        CHS_SUCCEEDS(runAlgorithm("predictraster", again + outputs("saved")));
        QCOMPARE(difference("held", "saved"), 0.0);
    }

    void crossValidationIsTheSame_data() {
        QTest::addColumn<QVariantMap>("parameters");
        QTest::newRow("cells") << response(terrain(24, 100).save("cells.tif"), {}, "sd=0.05");
        QTest::newRow("counts in polygons") << response(zones(10, "counts.gpkg"), "v", "family=counts;exposure=5");
    }

    void crossValidationIsTheSame() {
        QFETCH(QVariantMap, parameters);
        parameters = parameters + QVariantMap{{"FOLDS", 2},
                                              {"OUTPUT_RESIDUALS", scratch("residuals.gpkg")},
                                              {"OUTPUT_REPORT", scratch("folds.html")}};
        const Outcome held = runAlgorithm("crossvalidate", parameters);
        CHS_SUCCEEDS(held);
        const auto guard = allLong();
        const Outcome spilt = runAlgorithm("crossvalidate", parameters);
        CHS_SUCCEEDS(spilt);
        for (const char* score : {"SCORED", "RMSE", "CRPS", "BASELINE_RMSE"}) {
            QVERIFY(held.results[score].toDouble() > 0);
            QCOMPARE(spilt.results[score], held.results[score]);
        }
    }

    void messagesNameTheFeaturesOfEveryPart() {
        QList<QVariantList> rows;
        for (int k = 0; k < 60; ++k) {
            rows.append({rectangle(k % 10 * 100, k * 10, 50, 8), k == 41 ? 1e4 : height(k * 40, k * 70)});
        }
        rows[3][0] = rows[55][0] =
            "POLYGON((500000 5000000, 500090 5000080, 500090 5000000, 500000 5000050, 500000 5000000))";
        const QString path = saved(features("Polygon?crs=EPSG:32633&field=v:double", rows), "faulty.gpkg");
        const auto guard = allLong();
        QgsProcessingContext context;
        context.setInvalidGeometryCheck(compat::skipInvalid);
        const Outcome outcome =
            runAlgorithm("fit", response(path) + outputs("faulty") + QVariantMap{{"CELL_SIZE", 100}}, &context);
        CHS_SUCCEEDS(outcome);
        CHS_MATCHES(outcome.warnings, "were skipped: 4, 56");
        CHS_MATCHES(outcome.warnings, "in feature 42");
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

CHS_PLUGIN_SUITE(TestLongLayers)
#include "test_long_layers.moc"
