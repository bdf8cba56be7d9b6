// Vector layers and tables as they come, each of which must read as the clean one does.
#include "tests/plugin/harness.h"

#include <qgsprocessingparameters.h>
#include <qgsproject.h>
#include <qgsvectorlayerjoininfo.h>

#include <QUrl>

#include <cmath>
#include <numbers>

using namespace chs;
using namespace chs::plugin;
using namespace chs::test;

namespace {

const char* const polygons = "MultiPolygon?crs=EPSG:32633&field=rain:double";
const char* const bowTie = "Polygon((500300 5000000,500400 5000100,500400 5000000,500300 5000100,500300 5000000))";

QList<QVariantList> zoneRows(const QList<QVariantList>& more = {}) {
    return QList<QVariantList>{{rectangle(0, 0, 100, 100), 1.5}, {rectangle(100, 0, 200, 100), -20.25}} + more;
}

QVariant zones(const QList<QVariantList>& more = {}) {
    return QVariant::fromValue(features(polygons, zoneRows(more)));
}

std::vector<double> cleanZones() {
    return {500050, 5000050, 1e4, 1.5, 500200, 5000050, 2e4, -20.25};
}

QVariant filtered() {
    QgsVectorLayer* layer = features(polygons, zoneRows({{rectangle(0, 200, 50, 50), 99}}));
    auto* file = new QgsVectorLayer(saved(layer, "filtered.gpkg"), "zones");
    file->setSubsetString("rain < 50");
    return keep(file);
}

QVariant edited() {
    auto* layer = new QgsVectorLayer(
        saved(features(polygons, {{rectangle(0, 0, 100, 100), 7}, {rectangle(0, 200, 50, 50), 99}}), "edited.gpkg"),
        "zones");
    layer->startEditing();
    layer->changeAttributeValue(1, layer->fields().indexOf("rain"), 1.5);
    layer->deleteFeature(2);
    QgsFeature added(layer->fields());
    added.setGeometry(QgsGeometry::fromWkt(rectangle(100, 0, 200, 100)));
    added.setAttribute("rain", -20.25);
    layer->addFeature(added);
    return keep(layer);
}

QVariant joined() {
    QgsVectorLayer* layer = features("Polygon?crs=EPSG:32633&field=code:string",
                                     {{rectangle(0, 0, 100, 100), "a"}, {rectangle(100, 0, 200, 100), "b"}});
    QgsVectorLayerJoinInfo join;
    join.setJoinLayer(features("None?field=code:string&field=rain:double", {{"", "b", -20.25}, {"", "a", 1.5}}));
    join.setJoinFieldName("code");
    join.setTargetFieldName("code");
    layer->addJoin(join);
    return QVariant::fromValue(layer);
}

QVariant withZAndM() {
    QList<QVariantList> rows = zoneRows();
    for (QVariantList& row : rows) {
        QgsGeometry geometry = QgsGeometry::fromWkt(row[0].toString());
        geometry.get()->addZValue(300);
        geometry.get()->addMValue(4);
        row[0] = geometry.asWkt();
    }
    return QVariant::fromValue(features("PolygonZM?crs=EPSG:32633&field=rain:double", rows));
}

QByteArray utf16(const QString& text) {
    return "\xFF\xFE" + QByteArray(reinterpret_cast<const char*>(text.utf16()), 2 * text.size());
}

} // namespace

class TestVectorInput : public QObject {
    Q_OBJECT

private slots:
    void zonesReadAsClean_data() {
        QTest::addColumn<QVariant>("layer");
        QTest::newRow("memory") << zones();
        for (const char* name : {"zones.shp", "zones.gpkg", "zones.geojson", "zones.fgb", "año, 区域/ζώνες 1.gpkg"}) {
            QTest::newRow(name) << QVariant(saved(features(polygons, zoneRows()), QString::fromUtf8(name)));
        }
        QMap<QString, QString> entries{{"read me.txt", writeFile("notes.txt", "About these zones")}};
        for (const QString suffix : {"shp", "shx", "dbf", "prj"}) {
            entries["2020/zones." + suffix] = entries["__MACOSX/2020/._zones." + suffix] = scratch("zones." + suffix);
        }
        QTest::newRow("in a folder of a ZIP") << QVariant(zipped("zones.zip", entries));
        entries["other.geojson"] = scratch("zones.geojson");
        QTest::newRow("one of two in a ZIP") << QVariant(zipped("two.zip", entries) + "|layername=zones");
        QTest::newRow("as the refusal names it")
            << QVariant(readInputs(response(scratch("two.zip"))).error.section(", ", -1).trimmed());
        QTest::newRow("filter") << filtered();
        QTest::newRow("unsaved edits") << edited();
        QTest::newRow("join") << joined();
        QTest::newRow("Z and M") << withZAndM();
        QTest::newRow("numbers as text") << QVariant::fromValue(features(
            "Polygon?crs=EPSG:32633&field=name:string&field=rain:string",
            {{rectangle(0, 0, 100, 100), "north", " 1,5"}, {rectangle(100, 0, 200, 100), "south", "-20,25 "}}));
    }

    void zonesReadAsClean() {
        QFETCH(QVariant, layer);
        const Outcome read = readInputs(response(layer));
        CHS_SUCCEEDS(read);
        CHS_NEAR(observations(read.response()), cleanZones(), 1e-6);
    }

    void tablesReadAsClean_data() {
        QTest::addColumn<QString>("path");
        QTest::addColumn<QString>("field");
        const auto add = [](const char* name, const QByteArray& bytes, const char* field = "") {
            QTest::newRow(name) << writeFile(name, bytes) << QString::fromUtf8(field);
        };
        const QByteArray plain = "x,y,rain\n500000.5,5000000,1.5\n500100,5000200,-1020.25\n";
        const QString german = QString::fromUtf8("X;Y;Höhe\r\n500000,5;5000000;1,5\r\n500100;5000200;-1020,25\r\n");
        add("plain.csv", plain);
        add("bom.csv", "\xEF\xBB\xBF" + plain);
        add("tabs.tsv", QByteArray(plain).replace(',', '\t'));
        add("semicolons.csv", german.toUtf8(), "Höhe");
        add("latin1.csv", german.toLatin1(), "Höhe");
        add("utf16.csv", utf16(german), "Höhe");
        add("unicode.txt", utf16(QString(german).replace(';', '\t')), "Höhe");
        add("separator line.csv", "sep=;\r\n" + german.toUtf8());
        add("title.csv", "Rain gauges\n\n" + plain);
        add("old mac.csv", QByteArray(plain).replace('\n', '\r'));
        add("spaces.csv", QByteArray(plain).replace(",", ", "), "rain");
        add("empty rows.csv", "x,y,rain\n\n500000.5,5000000,1.5\n,,\n500100,5000200,-1020.25\n500300,5000200,NA\n,,\n");
        add("bars.txt", QByteArray(plain).replace(',', '|'));
        add("blanks.txt", QByteArray(plain).replace(",", "  "));
        QByteArray gappy = plain;
        for (const char* word : {"N/A", "#N/A", "NaN", "NULL", "None", "nodata", "-", "."}) {
            gappy += "500050,5000100," + QByteArray(word) + '\n';
        }
        add("missing.csv", gappy);
        add("grouped.csv",
            "id,x,y,rain\n1,\"500,000.5\",\"5,000,000\",1.5\n2,\"500,100\",\"5,000,200\",\"-1,020.25\"\n");
        QTest::newRow("zipped") << zipped("table.zip", {{"data/semicolons.csv", scratch("semicolons.csv")}}) << "";
        for (const char* name : {"sheet.xlsx", "sheet.ods"}) {
            QTest::newRow(name) << converted(scratch("plain.csv"), name) << QString();
        }
    }

    void tablesReadAsClean() {
        QFETCH(QString, path);
        QFETCH(QString, field);
        const Outcome read = readInputs(response(path, field, "crs=EPSG:32633"));
        CHS_SUCCEEDS(read);
        const std::vector<double> expected{500000.5, 5000000, 1, 1.5, 500100, 5000200, 1, -1020.25};
        CHS_NEAR(observations(read.response()), expected, 0);
    }

    void aDelimitedTextLayerKeepsItsSettings() {
        if (!hasProvider("delimitedtext")) {
            QSKIP("This QGIS was built without the provider");
        }
        const QString path = writeFile("layer.csv", "e;n;rain\n500000,5;5000000;1,5\n;;\n500100;5000200;2,25\n");
        const QString uri =
            QUrl::fromLocalFile(path).toString() + "?delimiter=;&decimalPoint=,&xField=e&yField=n&crs=EPSG:32633";
        const Outcome read = readInputs(response(keep(new QgsVectorLayer(uri, "gauges", "delimitedtext"))));
        CHS_SUCCEEDS(read);
        const std::vector<double> expected{500000.5, 5000000, 1, 1.5, 500100, 5000200, 1, 2.25};
        CHS_NEAR(observations(read.response()), expected, 0);
    }

    void anAmbiguousCommaIsAskedAbout() {
        const QString path = writeFile("ambiguous.csv", "lon;lat;rain\n15;45;1,234\n16;46;2,500\n");
        CHS_REFUSES(readInputs(response(path)), "ambiguous.*'1,234'.*decimal=comma");
        QCOMPARE(readInputs(response(path, {}, "decimal=comma")).response().values, (std::vector{1.234, 2.5}));
        QCOMPARE(readInputs(response(path, {}, "decimal=point")).response().values, (std::vector{1234.0, 2500.0}));
    }

    void coordinatesMayHaveHemispheresAndMinutes() {
        const Outcome plain =
            readInputs(response(writeFile("plain_degrees.csv", "lon,lat,v\n-76.5,-5.25,1\n-76,0.1,2\n")));
        for (const char* rows : {"76.5 W;5.25 S;1\nW76;N0,1;2\n", "76°30'W;5°15'00\"S;1\n-76:00;0 6 N;2\n"}) {
            const Outcome read = readInputs(response(writeFile("letters.csv", QByteArray("lon;lat;v\n") + rows)));
            CHS_SUCCEEDS(read);
            CHS_NEAR(observations(read.response()), observations(plain.response()), 1e-6);
        }
        CHS_REFUSES(readInputs(response(writeFile("swapped.csv", "lon,lat,v\n5 N,76 W,1\n"))),
                    "'5 N'.*not a longitude");
    }

    void valuesMayBeHeldAsZOrM() {
        const auto read = [](const QString& wkt, const QString& column) {
            const QString type = wkt.section('(', 0, 0);
            return observations(
                readInputs(response(QVariant::fromValue(features(type + "?crs=EPSG:32633", {{wkt}})), column))
                    .response());
        };
        const QString soundings = "MultiPointZM((500000 5000000 -3 8),(500010 5000000 -4 9))";
        QCOMPARE(read(soundings, {}), (std::vector<double>{500000, 5000000, 1, -3, 500010, 5000000, 1, -4}));
        QCOMPARE(read(soundings, "$m"), (std::vector<double>{500000, 5000000, 1, 8, 500010, 5000000, 1, 9}));
        QCOMPARE(read("LineStringZ(500000 5000000 20,500010 5000000 20)", "Z"),
                 (std::vector<double>{500005, 5000000, 10, 20}));
        QCOMPARE(read("LineStringZ(500000 5000000 -3,500010 5000000 -4)", "$z"), read(soundings, {}));
    }

    void aLimitCountsTheFeaturesThatAreRead() {
        QgsProcessingFeatureSourceDefinition source(saved(
            features(polygons, QList<QVariantList>{{rectangle(0, 200, 50, 50), 99}} + zoneRows()), "limited.gpkg"));
        source.featureLimit = 1;
        QCOMPARE(readInputs(response(QVariant::fromValue(source))).response().values, std::vector{99.0});
#if _QGIS_VERSION_INT >= 33200
        source.filterExpression = "rain < 50";
        QCOMPARE(readInputs(response(QVariant::fromValue(source))).response().values, std::vector{1.5});
#endif
    }

    void nullsAndEmptyGeometriesAreCounted() {
        const Outcome read =
            readInputs(response(zones({{rectangle(0, 200, 50, 50), QVariant()}, {"", 3}, {"MultiPolygon EMPTY", 4}})));
        CHS_SUCCEEDS(read);
        CHS_NEAR(observations(read.response()), cleanZones(), 1e-6);
        CHS_MATCHES(read.log, "2 used; skipped \\(no geometry: 2, no value: 1\\)");
    }

    void awkwardShapesKeepTheirMeasure_data() {
        QTest::addColumn<QString>("wkt");
        QTest::addColumn<double>("measure");
        const auto add = [](const char* name, const char* wkt, double measure) {
            QgsGeometry geometry = QgsGeometry::fromWkt(wkt);
            geometry.translate(500000, 5000000);
            QTest::newRow(name) << geometry.asWkt() << measure;
        };
        add("circle", "CurvePolygon(CircularString(0 0,200 0,0 0))", std::numbers::pi * 1e4);
        add("hole", "Polygon((0 0,0 9,9 9,9 0,0 0),(1 1,1 3,3 3,3 1,1 1))", 77);
        add("parts", "MultiPolygon(((0 0,4 0,0 4,0 0)),((10 0,10 2,12 0,10 0)))", 10);
        add("sliver", "Polygon((0 0,1000 1000,1000 1000.001,0 0))", 0.5);
        add("arc", "CircularString(0 0,100 100,200 0)", std::numbers::pi * 100);
        add("lines", "MultiLineString((0 0,3 4),(10 0,10 2))", 7);
        add("points", "MultiPoint((0 0),(3 4),(5 5))", 3);
    }

    void awkwardShapesKeepTheirMeasure() {
        QFETCH(QString, wkt);
        QFETCH(double, measure);
        const QString definition = wkt.section(' ', 0, 0) + "?crs=EPSG:32633&field=rain:double";
        const Outcome read = readInputs(response(QVariant::fromValue(features(definition, {{wkt, 1}}))));
        CHS_SUCCEEDS(read);
        CHS_NEAR(read.response().shapes.at(0).measure(), measure, 1e-5 * measure);
    }

    void aShapeWithoutExtentIsAPoint() {
        const QVariant line = QVariant::fromValue(
            features("LineString?crs=EPSG:32633&field=v:double", {{"LineString(500000 5000000,500000 5000000)", 3}}));
        QCOMPARE(observations(readInputs(response(line)).response()), (std::vector<double>{500000, 5000000, 1, 3}));
    }

    void theFirstOfSeveralTablesIsUsedWithAWarning() {
        const QString both = saved(features(polygons, zoneRows()), "tables.gpkg");
        converted(saved(features(polygons, {{rectangle(0, 0, 9, 9), 8}}), "later.gpkg"), "tables.gpkg",
                  "-update -nln z2");
        CHS_MATCHES(readInputs(response(both)).warnings, "several layers.*layername=");
        QCOMPARE(readInputs(response(both + "|layername=z2")).response().values, std::vector{8.0});
    }

    void repeatedPointsAreReplicates() {
        const Outcome read = readInputs(response(writeFile("twice.csv", "lon,lat,v\n15,45,1\n15,45,3\n15.1,45,2\n")));
        CHS_SUCCEEDS(read);
        QCOMPARE(read.response().values, (std::vector{1.0, 3.0, 2.0}));
    }

    void aPointAtZeroZeroIsPointedOut() {
        QByteArray table = "lon,lat,v\n";
        for (int k = 0; k < 12; ++k) {
            table += "15." + QByteArray::number(k) + ",45,1\n";
        }
        QCOMPARE(readInputs(response(writeFile("near.csv", table))).warnings, QString());
        const Outcome read = readInputs(response(writeFile("stray.csv", table + "0,0,2\n")));
        CHS_MATCHES(read.warnings, "stray.*far from all the others.*: 13\\.");
    }

    void aRowWithoutAValueStretchesTheMapOnlyIfItIsNear() {
        const auto gridWith = [](const QByteArray& row) {
            const Outcome read =
                readInputs(response(writeFile("idle.csv", "lon,lat,v\n15,45,1\n15.1,45,3\n15,45.1,2\n" + row)) +
                           QVariantMap{{"CELL_SIZE", 0.01}});
            return read.ok ? QSize(read.request.grid.columns, read.request.grid.rows) : QSize();
        };
        for (const char* row : {"", "0,0,\n", "0,0,NA\n", "-999,-999,\n"}) {
            QCOMPARE(gridWith(row), QSize(10, 10));
        }
        QCOMPARE(gridWith("15.15,45,\n"), QSize(15, 10));
    }

    void coordinatesGoByTheirUsualNames() {
        const auto read = [](const QByteArray& names, const QByteArray& rows, const QString& options) {
            return readInputs(response(writeFile("names.csv", names + ",v\n" + rows), {}, options));
        };
        const QByteArray degrees = "15,45,1\n15.1,45.2,2\n";
        const std::vector<double> usual = observations(read("lon,lat", degrees, {}).response());
        for (const char* names : {"Longitude,Latitude", "long,lat", "LNG,LAT"}) {
            QCOMPARE(observations(read(names, degrees, {}).response()), usual);
        }
        const QByteArray metres = "500000,5000000,1\n500100,5000200,2\n";
        for (const char* names : {"x,y", "Easting,Northing"}) {
            CHS_REFUSES(read(names, metres, {}), "no CRS.*crs=");
            QCOMPARE(observations(read(names, metres, "crs=EPSG:32633").response()),
                     (std::vector<double>{500000, 5000000, 1, 1, 500100, 5000200, 1, 2}));
        }
    }

    void aSheetIsChosenByItsName() {
        const QString book = converted(writeFile("2023.csv", "lon,lat,v\n15,45,1\n16,46,2\n"), "book.xlsx");
        converted(writeFile("2024.csv", "lon,lat,v\n15,45,7\n16,46,8\n"), "book.xlsx", "-update");
        const Outcome first = readInputs(response(book));
        CHS_MATCHES(first.warnings, "several layers.*layername=");
        QCOMPARE(first.response().values, (std::vector{1.0, 2.0}));
        QCOMPARE(readInputs(response(book + "|layername=2024")).response().values, (std::vector{7.0, 8.0}));
    }

    void windowsLettersAreNotLatin1() {
        const Outcome read = readInputs(
            response(writeFile("euro.csv", "lon,lat,\x80,n\n15,45,3,0\n16,46,4,0\n"), QString::fromUtf8("€")));
        CHS_SUCCEEDS(read);
        QCOMPARE(read.response().values, (std::vector{3.0, 4.0}));
    }

    void aTextTableOverAGigabyteIsRefused() {
        const QString path = writeFile("giant.csv", "lon,lat,v\n" + QByteArray("15,45,1\n").repeated(300000));
        // The file is sparse, and takes no room.
        QVERIFY(QFile::resize(path, 1000000001));
        CHS_REFUSES(readInputs(response(path)), "giant.*too large.*GeoPackage");
        QFile::remove(path);
    }

    void aPolygonWithoutAreaIsAPoint() {
        const Outcome read = readInputs(
            response(zones({{"Polygon((500300 5000000,500300 5000000,500300 5000000,500300 5000000))", 3}})));
        CHS_SUCCEEDS(read);
        QCOMPARE(read.response().shapes.size(), 3U);
        QVERIFY(read.response().shapes.back().kind == Shape::Kind::Points);
    }

    void presenceInAnySpelling_data() {
        QTest::addColumn<QString>("type");
        QTest::addColumn<QVariantList>("values");
        QTest::addColumn<QString>("options");
        QTest::newRow("numbers") << "integer" << QVariantList{1, 0} << "";
        QTest::newRow("boolean") << "boolean" << QVariantList{true, false} << "";
        QTest::newRow("true") << "string" << QVariantList{"TRUE", "false"} << "";
        QTest::newRow("yes") << "string" << QVariantList{"Yes", " no"} << "";
        QTest::newRow("named") << "string" << QVariantList{"Old forest", "grass"} << "present=old forest";
    }

    void presenceInAnySpelling() {
        QFETCH(QString, type);
        QFETCH(QVariantList, values);
        QFETCH(QString, options);
        QgsVectorLayer* layer = features("Polygon?crs=EPSG:32633&field=seen:" + type,
                                         {{rectangle(0, 0, 9, 9), values[0]}, {rectangle(9, 0, 9, 9), values[1]}});
        const Outcome read =
            readInputs(response(QVariant::fromValue(layer), "seen", options) + QVariantMap{{"FAMILY", 1}});
        CHS_SUCCEEDS(read);
        QCOMPARE(read.response().values, (std::vector{1.0, 0.0}));
    }

    void invalidGeometryFollowsTheSetting() {
        const QVariantMap parameters = response(zones({{bowTie, 3}}));
        QgsProcessingContext context;
        context.setInvalidGeometryCheck(compat::abortOnInvalid);
        CHS_REFUSES(readInputs(parameters, &context), "zones.*invalid geometry: 3\\..*Fix geometries");

        context.setInvalidGeometryCheck(compat::skipInvalid);
        const Outcome skipped = readInputs(parameters, &context);
        CHS_NEAR(observations(skipped.response()), cleanZones(), 1e-6);
        CHS_MATCHES(skipped.warnings, "zones.*skipped: 3\\.");

        context.setInvalidGeometryCheck(compat::acceptInvalid);
        const Outcome repaired = readInputs(parameters, &context);
        CHS_NEAR(repaired.response().shapes.at(2).measure(), 5000, 1e-6);
        CHS_MATCHES(repaired.warnings, "zones.*repaired.*: 3\\.");
    }

    void onlyTheSelectionIsRead() {
        QgsVectorLayer* layer = features(polygons, zoneRows({{rectangle(0, 200, 50, 50), 99}}));
        layer->selectByExpression("rain < 50");
        QgsProcessingContext context;
        context.setProject(QgsProject::instance());
        const QVariant selection = QVariant::fromValue(QgsProcessingFeatureSourceDefinition(layer->id(), true));
        const Outcome read = readInputs(response(selection), &context);
        CHS_SUCCEEDS(read);
        CHS_NEAR(observations(read.response()), cleanZones(), 1e-6);
    }

    void limitsRangesAndRobustNoiseReachTheProblem() {
        const QString path =
            writeFile("limits.csv", "x,y,v\n500010,5000010,<0.5\n500110,5000210,7\n500310,5000110,>90\n");
        const Outcome outcome = readInputs(response(path, "v", "crs=EPSG:32633;range=0..100;noise=robust"));
        CHS_SUCCEEDS(outcome);
        const Response& read = outcome.response();
        QCOMPARE(read.values, (std::vector{0.5, 7.0, 90.0}));
        QVERIFY(read.censoring == (std::vector{Censoring::Below, Censoring::None, Censoring::Above}));
        QCOMPARE(read.range.value_or(Range()).high, 100.0);
        QVERIFY(read.noise == Noise::Robust);
        CHS_REFUSES(readInputs(response(path, "v", "crs=EPSG:32633;range=100..0")), "range");
    }

    void everyOptionReachesTheProblem() {
        const QVariant layer = QVariant::fromValue(
            features("Polygon?crs=EPSG:32633&field=k:integer&field=n:integer&field=soil:string",
                     {{rectangle(0, 0, 9, 9), 2, 10, "sand"}, {rectangle(9, 0, 9, 9), 5, 20, "clay"}}));
        const Outcome read = readInputs(
            {{"RESPONSES", layer},
             {"RESPONSE_VARIABLES",
              "1,k,exposure=n,1,k,trials=25,zones,n,family=positive;value=total;noise=area;support=centroid"},
             {"FAMILY", 2},
             {"PREDICTORS", layer},
             {"PREDICTOR_VARIABLES", "1,soil,,1,n,kind=latent;knots=3,1,k,kind=exact;curve=smooth"},
             {"EXPOSURE", layer},
             {"EXPOSURE_VARIABLE", "n"}});
        CHS_SUCCEEDS(read);
        QCOMPARE(read.response(0).family, Family::Counts);
        QCOMPARE(read.response(0).sizes, (std::vector{10.0, 20.0}));
        QCOMPARE(read.response(1).family, Family::Trials);
        QCOMPARE(read.response(1).sizes, (std::vector{25.0, 25.0}));
        QCOMPARE(read.response(2).family, Family::Positive);
        QCOMPARE(read.response(2).aggregation, Aggregation::Total);
        QCOMPARE(read.response(2).noise, Noise::InverseArea);
        QVERIFY(read.response(2).atCentroids);
        const std::vector<Predictor>& predictors = read.request.problem.predictors;
        QCOMPARE(predictors.at(0).kind, PredictorKind::Categorical);
        QCOMPARE(predictors.at(0).classNames, (std::vector<std::string>{"clay", "sand"}));
        QCOMPARE(predictors.at(0).values, (std::vector{1.0, 0.0}));
        QCOMPARE(predictors.at(1).kind, PredictorKind::Latent);
        QCOMPARE(predictors.at(1).knotSpacing, 3.0);
        QCOMPARE(predictors.at(2).kind, PredictorKind::Exact);
        QCOMPARE(predictors.at(2).curve, Curve::Smooth);
        QCOMPARE(read.request.problem.exposure->values, (std::vector{10.0, 20.0}));
    }
};

CHS_PLUGIN_SUITE(TestVectorInput)
#include "test_vector_input.moc"
