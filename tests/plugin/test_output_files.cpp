// What is written reads back, holds no secret, and harms no other file.
#include "tests/plugin/harness.h"

#include "plugin/framework/secrets.h"
#include "plugin/input/gdal_access.h"

#include <qgsrasterfilewriter.h>
#include <qgsvectorfilewriter.h>

#include <QDir>

#include <cmath>

#ifdef Q_OS_LINUX
#include <sys/stat.h>
#include <unistd.h>
#endif

using namespace chs;
using namespace chs::plugin;
using namespace chs::test;

namespace {

// Wider than the model, so that some cells have no data.
Outcome mapTo(const QString& path, const QVariantMap& more = {}) {
    return runAlgorithm("predictraster", QVariantMap{{"MODEL", scratch("model.gpkg")},
                                                     {"CELL_SIZE", 400},
                                                     {"EXTENT", "500000,520000,5000000,5001600"},
                                                     {"OUTPUT_MEAN", path}} +
                                             more);
}

Outcome zonesTo(const QString& path, const QVariantMap& more = {}) {
    return runAlgorithm(
        "predictfeatures",
        QVariantMap{{"MODEL", scratch("model.gpkg")}, {"INPUT", scratch("zones.gpkg")}, {"OUTPUT", path}} + more);
}

// Formats may store rows, and features, in another order.
std::vector<double> cellsOf(const QString& path) {
    Raster raster = Raster::load(path);
    Variable cells;
    cells.grid = Grid::affine(raster.columns, raster.rows, raster.transform);
    cells.values = std::move(raster.values);
    return observations(cells);
}

std::vector<double> meansOf(const QString& path) {
    std::vector<double> means = fieldOf(path, "mean");
    std::sort(means.begin(), means.end());
    return means;
}

Outcome fitTo(const QVariantMap& outputs) {
    return runAlgorithm("fit", QVariantMap{{"RESPONSES", scratch("hills.tif")}, {"KNOT_SPACING", 400}} + outputs);
}

} // namespace

class TestOutputFiles : public QObject {
    Q_OBJECT

private slots:
    void initTestCase() {
        hills().save("hills.tif");
        saved(features("Polygon?crs=EPSG:32633&field=name:string",
                       {{rectangle(0, 0, 500, 500), "a"}, {rectangle(500, 0, 900, 700), "b"}}),
              "zones.gpkg");
        CHS_SUCCEEDS(fitTo({{"OUTPUT_MODEL", scratch("model.gpkg")}}));
    }

    void everyRasterFormatReadsBackOrIsRefused() {
        CHS_SUCCEEDS(mapTo(scratch("plain.tif")));
        QVERIFY(std::isnan(Raster::load(scratch("plain.tif")).values.back()));
        const std::vector<double> plain = cellsOf(scratch("plain.tif"));
        QStringList suffixes = QgsRasterFileWriter::supportedFormatExtensions() << "asc";
        suffixes.removeDuplicates();
        QStringList written;
        for (const QString& suffix : suffixes) {
            const QString path = scratch("raster_" + suffix + "/mean." + suffix);
            if (const Outcome outcome = mapTo(path); outcome.ok) {
                QVERIFY2(largestDifference(cellsOf(path), plain) < 1e-4, qPrintable(suffix));
                written.append(suffix);
            } else {
                CHS_MATCHES(outcome.error, "cannot hold.*End the name with \\.tif");
                QCOMPARE(entriesOf(scratch("raster_" + suffix)), QStringList());
            }
        }
        for (const char* suffix : {"sdat", "bil", "ers", "rst", "img", "nc", "gpkg", "asc"}) {
            QVERIFY2(written.contains(suffix), suffix);
        }
    }

    void everyVectorFormatReadsBackOrIsRefused() {
        CHS_SUCCEEDS(zonesTo(scratch("plain.gpkg")));
        const std::vector<double> plain = meansOf(scratch("plain.gpkg"));
        const QStringList usual{"shp", "SHP", "fgb", "json", "geojson", "gml", "xlsx", "csv", "tab", "2"};
        QStringList suffixes = usual + QgsVectorFileWriter::supportedFormatExtensions();
        suffixes.removeDuplicates();
        for (const QString& suffix : suffixes) {
            const Outcome outcome = zonesTo(scratch("vector_" + suffix + "/zones_v1." + suffix));
            const QString path = outcome.results["OUTPUT"].toString();
            QVERIFY2(outcome.ok ? QFileInfo::exists(path) : matches(outcome.error, "cannot hold.*\\.gpkg"),
                     qPrintable(suffix + outcome.error));
            QVERIFY2(!usual.contains(suffix) || largestDifference(meansOf(path), plain) < 1e-6,
                     qPrintable(suffix + outcome.error));
        }
    }

    void theLimitsOfAFormatShowBeforeTheFit() {
        const QString offset = translated(scratch("hills.tif"), "offset.tif", "-scale 0 1 1000000 1000001");
        const QString turned = Raster{9, 7, {500100, 80, 60, 5000900, 60, -80}, "EPSG:32633", {}}.save("turned.tif");
        const QList<QPair<QVariantMap, QString>> cases{
            {{{"RESPONSES", offset}, {"OUTPUT_MEAN", scratch("limits/mean.gpkg")}}, "OUTPUT_MEAN.*gpkg.*\\.tif"},
            {{{"OUTPUT_QUANTILES", scratch("limits/q.gpkg")}}, "OUTPUT_QUANTILES.*gpkg.*\\.tif"},
            {{{"TEMPLATE", turned}, {"OUTPUT_SD", scratch("limits/sd.sdat")}}, "OUTPUT_SD.*sdat.*\\.tif"},
            {{{"OUTPUT_SUMMARY", scratch("limits/effects.dxf")}}, "OUTPUT_SUMMARY.*dxf.*\\.gpkg"},
            {{{"OUTPUT_MEAN", "/vsizip/" + scratch("limits/all.zip/mean.tif")}}, "OUTPUT_MEAN.*archive.*folder"}};
        for (const auto& [parameters, pattern] : cases) {
            // The fit itself would refuse these knots.
            CHS_REFUSES(fitTo(parameters + QVariantMap{{"KNOT_SPACING", 1e-4}, {"MEMORY_LIMIT", 1e-6}}), pattern);
        }
    }

    void aFeatureWithoutGeometryIsNeverDropped() {
        const QVariant gappy = QVariant::fromValue(
            features("Polygon?crs=EPSG:32633&field=name:string", {{rectangle(0, 0, 500, 500), "a"}, {"", "b"}}));
        const Outcome outcome = zonesTo(scratch("gappy.fgb"), {{"INPUT", gappy}});
        QVERIFY2(outcome.ok ? fieldOf(scratch("gappy.fgb"), "mean").size() == 2
                            : matches(outcome.error, "fgb file cannot hold.*geometry.*\\.gpkg"),
                 qPrintable(outcome.error));
    }

    void theStyleFollowsAFieldWhoseNameIsCut() {
        const Outcome outcome = zonesTo(scratch("cut.shp"), {{"PREFIX", "rainfall_"}});
        CHS_SUCCEEDS(outcome);
        CHS_MATCHES(outcome.warnings, "'rainfall_mean' is now 'rainfall_m'");
        QVERIFY(readFile(scratch("cut.qml")).contains("attr=\"rainfall_m\""));
    }

    void onlyOurOwnSidecarsAreReplaced() {
        const QString mean = scratch("sidecars/mean.tif");
        const QString style = scratch("sidecars/mean.qml");
        const QString document = writeFile("sidecars/mean.qmd", "---\ntitle: Rain\n---\n");
        CHS_MATCHES(mapTo(mean).warnings, "mean.qmd.*left as it is");
        QCOMPARE(readFile(document), "---\ntitle: Rain\n---\n");

        const QByteArray first = readFile(style);
        CHS_SUCCEEDS(mapTo(mean, {{"COMPONENT", 2}}));
        QVERIFY(readFile(style) != first && readFile(style).contains("rasterrenderer"));

        const QByteArray edited = readFile(style).replace("opacity=\"1\"", "opacity=\"0.5\"");
        writeFile("sidecars/mean.qml", edited);
        CHS_SUCCEEDS(mapTo(mean));
        QCOMPARE(readFile(style), edited);
    }

    void theUnsignedSidecarsOfTheFirstReleaseAreReplaced() {
        const QString mean = hills().save("first/mean.tif");
        const QByteArray head = "<!DOCTYPE qgis>\n<qgis version=\"3.22.0\">";
        writeFile("first/mean.qmd", head + "<history>Change of Support 1.0.1, QGIS</history></qgis>");
        writeFile("first/mean.qml", head + "</qgis>");
        CHS_SUCCEEDS(mapTo(mean));
        QVERIFY(readFile(scratch("first/mean.qml")).contains("rasterrenderer"));
        QVERIFY(readFile(scratch("first/mean.qmd")).contains("predictraster"));
    }

    void aSidecarThatCannotBeWrittenDoesNotCostTheMap() {
        writeFile("blocked/mean.qml/file", "in a folder of that name");
        CHS_SUCCEEDS(mapTo(scratch("blocked/mean.tif")));
        QCOMPARE(Raster::load(scratch("blocked/mean.tif")).columns, 50);
    }

    void oldPyramidsAndIndexesGoWithTheOldFile() {
        const QString mean = hills().save("stale/mean.tif");
        CPLSetThreadLocalConfigOption("USE_RRD", "YES");
        int level = 2;
        const CPLErr built =
            GDALBuildOverviews(openAs(GDAL_OF_RASTER, mean).get(), "AVERAGE", 1, &level, 0, nullptr, nullptr, nullptr);
        CPLSetThreadLocalConfigOption("USE_RRD", nullptr);
        QVERIFY(built == CE_None && isFile(scratch("stale/mean.aux")));
        for (const QString name : {"zones.sbn", "zones.sbx", "zones.qpj", "zones.qix", "zones.aux"}) {
            writeFile("stale/" + name, "earlier");
        }
        CHS_SUCCEEDS(mapTo(mean));
        CHS_SUCCEEDS(zonesTo(scratch("stale/zones.shp")));
        // That one holds no pyramids, and may be LaTeX's.
        QCOMPARE(QDir(scratch("stale")).entryList({"*.aux", "*.sb?", "*.qpj", "*.qix"}), QStringList{"zones.aux"});
    }

    void thePartsOfAnotherDatasetAreLeftAlone() {
        const QString shapes = converted(scratch("zones.gpkg"), "parts/rain.shp", "-t_srs EPSG:4326");
        const QByteArray before = readFile(scratch("parts/rain.prj")) + readFile(scratch("parts/rain.dbf"));
        CHS_REFUSES(mapTo(scratch("parts/rain.asc")), "overwrite 'rain.prj'.*Choose another name");
        CHS_REFUSES(fitTo({{"OUTPUT_SUMMARY", scratch("parts/rain.dbf")}}), "overwrite.*belongs to 'rain.sh");
        QCOMPARE(readFile(scratch("parts/rain.prj")) + readFile(scratch("parts/rain.dbf")), before);
        CHS_SUCCEEDS(zonesTo(shapes));
    }

    void aTableIsAddedToADatabaseInPlace() {
        CHS_SUCCEEDS(zonesTo(scratch("alone.gpkg")));
        const QString package = converted(scratch("zones.gpkg"), "base/all.gpkg", "-nln kept");
        QMap<QString, QString> databases{{package, "ogr:dbname='%1' table=\"new\" (geom)"}};
        if (hasProvider("spatialite")) {
            databases[converted(package, "base/all.sqlite", "-dsco SPATIALITE=YES")] =
                "spatialite://dbname='%1' table=\"new\" (geom)";
        }
        for (const QString& file : databases.keys()) {
            const long long kept = QgsVectorLayer(file + "|layername=kept").featureCount();
            for (int again = 0; again < 2; ++again) {
                CHS_SUCCEEDS(zonesTo(databases[file].arg(file), {{"INPUT", file + "|layername=kept"}}));
            }
            CHS_NEAR(meansOf(file + "|layername=new"), meansOf(scratch("alone.gpkg")), 1e-9);
            QVERIFY(kept > 0);
            QCOMPARE(QgsVectorLayer(file + "|layername=kept").featureCount(), kept);
            const QString plain = databases[file].arg(file).replace("\"new\" (geom)", "\"effects\"");
            CHS_SUCCEEDS(fitTo({{"OUTPUT_SUMMARY", plain}}));
            QVERIFY(std::isfinite(summaryOf(file + "|layername=effects", "intercept")));
            CHS_REFUSES(zonesTo(databases[file].arg(file).replace("\"new\"", "\"kept\""),
                                {{"INPUT", file + "|layername=kept"}}),
                        "would overwrite the input");
        }
        if (hasProvider("spatialite")) {
            const QString kept = "dbname='" + scratch("base/all.sqlite") + "' table=\"kept\" (geom)";
            CHS_REFUSES(
                zonesTo("spatialite://" + kept, {{"INPUT", keep(new QgsVectorLayer(kept, "kept", "spatialite"))}}),
                "would overwrite the input");
        }
        QCOMPARE(entriesOf(scratch("base")).filter("unfinished"), QStringList());
    }

    void outputsMayLieInMemory() {
        for (int again = 0; again < 2; ++again) {
            CHS_SUCCEEDS(fitTo({{"OUTPUT_MODEL", "/vsimem/run/model.gpkg"},
                                {"OUTPUT_SUMMARY", "/vsimem/run/effects.gpkg"},
                                {"OUTPUT_REPORT", "/vsimem/run/report.html"}}));
            CHS_SUCCEEDS(mapTo("/vsimem/run/mean.tif", {{"MODEL", "/vsimem/run/model.gpkg"}}));
        }
        CHS_SUCCEEDS(mapTo(scratch("on_disk.tif")));
        CHS_NEAR(Raster::load("/vsimem/run/mean.tif").values, Raster::load(scratch("on_disk.tif")).values, 0);
        QCOMPARE(takeList(VSIReadDir("/vsimem/run")).filter("unfinished"), QStringList());
    }

#ifdef Q_OS_LINUX
    void outputsTakeTheGroupOfASharedFolder() {
        const QByteArray folder = QFile::encodeName(QFileInfo(scratch("team/mean.tif")).path());
        gid_t group = getegid() + 1;
        if (geteuid() != 0 || chown(folder.constData(), 0, group) != 0) {
            QSKIP("Only root can give a folder to any group");
        }
        QCOMPARE(chmod(folder.constData(), 02775), 0);
        CHS_SUCCEEDS(mapTo(scratch("team/mean.tif")));
        QCOMPARE(QFileInfo(scratch("team/mean.tif")).groupId(), group);
    }
#endif

    void secretsAreBlankedAndNothingElse() {
        const QList<QPair<QString, QString>> cases{
            {"/vsicurl/https://ann:hush@example.org/a.tif", "/vsicurl/https://***@example.org/a.tif"},
            {"'ftp://ann:h@u/sh@example.org/a.tif' fails.", "'ftp://***@example.org/a.tif' fails."},
            {"url=https%3A%2F%2Fann%3Ahush%40example.org", "url=https%3A%2F%2F***%40example.org"},
            {"https://example.org/a?sv=1&sig=hush&X-Amz-Signature=hush|layername=b",
             "https://example.org/a?sv=1&sig=***&X-Amz-Signature=***|layername=b"},
            {"'https://example.org/a?api_key=hush'.", "'https://example.org/a?api_key=***'."},
            {"PG:dbname=gis password=hu&sh", "PG:dbname=gis password=***"},
            {R"(password='hu \'sh' key='id')", "password=*** key='id'"},
            {"MSSQL:server=a;PWD={hu sh};uid=ann", "MSSQL:server=a;PWD=***;uid=ann"},
            {"OCI:ann/hush@gis", "OCI:ann/***@gis"},
            {"/vsis3/a.tif|credential:AWS_SECRET_ACCESS_KEY=hush|option:A=B",
             "/vsis3/a.tif|credential:AWS_SECRET_ACCESS_KEY=***|option:A=B"}};
        for (const auto& [text, expected] : cases) {
            QCOMPARE(withoutSecrets(text), expected);
        }
        for (const QString text : {"https://example.org:8080/a@2x.tif?band=2", "/data/token=3/a@b.tif",
                                   "file:///C:/a@b.csv?xField=lon", "1,rain,ignore=-9999;crs=EPSG:4326"}) {
            QCOMPARE(withoutSecrets(text), text);
        }
    }

    void noSecretLeavesThePlugin() {
        QgsVectorLayer* layer =
            features("Point?crs=EPSG:32633&field=v:double&password=hush", {{"Point(500000 5000000)", 1},
                                                                           {"Point(500900 5000100)", 2},
                                                                           {"Point(500300 5000800)", 4},
                                                                           {"Point(500700 5000600)", 3}});
        QVERIFY(layer->source().contains("hush"));
        layer->setName("PG:dbname=gis password=hush");
        const Outcome outcome = fitTo({{"RESPONSES", QVariant::fromValue(layer)},
                                       {"OUTPUT_MEAN", scratch("secret/mean.tif")},
                                       {"OUTPUT_REPORT", scratch("secret/report.html")},
                                       {"OUTPUT_MODEL", scratch("secret/model.gpkg")}});
        CHS_SUCCEEDS(outcome);
        QVERIFY(!QString(outcome.log + outcome.warnings).contains("hush"));
        QCOMPARE(entriesOf(scratch("secret")).size(), 5);
        for (const QString& name : entriesOf(scratch("secret"))) {
            QVERIFY2(!readFile(scratch("secret/" + name)).contains("hush"), qPrintable(name));
        }
        CHS_REFUSES(fitTo({{"RESPONSES", scratch("gone.tif?token=hush")}}), "gone.tif\\?token=\\*\\*\\*'");
    }

    void noSecretLeavesAnyOtherAlgorithm() {
        const auto guarded = [](const QString& type, const QList<QVariantList>& rows) {
            QgsVectorLayer* layer =
                features(type + "?crs=EPSG:32633&field=v:double&field=day:string&password=hush", rows);
            layer->setName("https://ann:hush@example.org/wfs?token=hush");
            return QVariant::fromValue(layer);
        };
        QList<QVariantList> readings;
        QList<QVariantList> squares;
        for (int k = 0; k < 27; ++k) {
            const int column = k % 3;
            const int row = k / 3 % 3;
            readings.append({QString("Point(%1 %2)").arg(500100 + 500 * column).arg(5000100 + 600 * row),
                             5 + column + std::sin(k), QString("2021-06-0%1").arg(1 + k / 9)});
            squares.append({rectangle(500 * column, 500 * row, 500, 500), 50 + k * k % 7, ""});
        }
        const QVariant stations = guarded("Point", readings);
        const QVariant zones = guarded("Polygon", squares.mid(0, 9));
        const QVariantMap series = response(stations, "v", "time=day");
        const QString model = scratch("told/fit/model.gpkg");
        const QList<QPair<QString, QVariantMap>> runs{
            {"fit", series + QVariantMap{{"CLIP", zones}, {"EXTENT", zones}}},
            {"predictraster", {{"MODEL", model}, {"CLIP", zones}}},
            {"predictfeatures", {{"MODEL", model}, {"INPUT", zones}}},
            {"crossvalidate", series + QVariantMap{{"FOLDS", 2}, {"SPLIT", 4}}},
            {"interpolate", {{"INPUT", stations}, {"FIELD", "v"}, {"TIME_FIELD", "day"}, {"PREDICTORS", zones}}},
            {"transfer",
             {{"INPUT", zones}, {"FIELDS", "v"}, {"TARGET", zones}, {"EXPOSURE", stations}, {"PREDICTORS", zones}}}};
        for (const auto& [id, given] : runs) {
            const QString folder = "told/" + id + '/';
            const Outcome outcome =
                runAlgorithm(id, given + QVariantMap{{"CELL_SIZE", 400},
                                                     {"OUTPUT_MEAN", scratch(folder + "mean.tif")},
                                                     {"OUTPUT_SD", scratch(folder + "sd.nc")},
                                                     {"OUTPUT_REPORT", scratch(folder + "report.html")},
                                                     {"OUTPUT_MODEL", scratch(folder + "model.gpkg")},
                                                     {"OUTPUT_RESIDUALS", scratch(folder + "errors.gpkg")},
                                                     {"OUTPUT", scratch(folder + "zones.gpkg")}});
            CHS_SUCCEEDS(outcome);
            QByteArray told = QString(outcome.log + outcome.warnings).toUtf8();
            for (const QString& name : entriesOf(scratch(folder))) {
                told += readFile(scratch(folder + name));
            }
            QVERIFY2(told.contains("password=***"), qPrintable(id));
            QVERIFY2(!told.contains("hush"), told.mid(told.indexOf("hush") - 80, 120).prepend(id.toUtf8()).constData());
        }
        // The host is an empty folder, where a local server would keep its socket.
        const QString table =
            "postgres://dbname='gis' host='" + scratch("socket/") + "' password='hush' table=\"t\" (geom)";
        const Outcome refused = zonesTo(table);
        QVERIFY2(!refused.ok && refused.error.contains("password=***") && !refused.error.contains("hush"),
                 qPrintable(refused.error));
    }
};

CHS_PLUGIN_SUITE(TestOutputFiles)
#include "test_output_files.moc"
