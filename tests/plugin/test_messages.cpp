// Bad input gets a message that names the layer, the cause and the remedy; doubtful input gets a warning.
#include "tests/plugin/harness.h"

#include <qgsrasterlayer.h>

#include <QUrl>

#include <cmath>
#include <random>

using namespace chs;
using namespace chs::plugin;
using namespace chs::test;

namespace {

QString changed(const QString& name, const std::function<void(Raster&)>& change) {
    Raster raster = hills();
    change(raster);
    return raster.save(name);
}

QString filled(const QString& name, const std::function<double(double, double)>& value) {
    return hills().fill(value).save(name);
}

QString truncated(const QString& path) {
    QFile::resize(path, QFileInfo(path).size() * 2 / 3);
    return path;
}

QString manyZones(const QString& name) {
    QList<QVariantList> rows;
    for (int k = 0; k < 600; ++k) {
        rows.append({rectangle(10 * k, 0, 10, 10), k});
    }
    return saved(features("Polygon?crs=EPSG:32633&field=v:double", rows), name);
}

QVariantMap withPredictors(const QStringList& paths) {
    return {{"RESPONSES", scratch("hills.tif")}, {"PREDICTORS", paths}};
}

void addColumns() {
    QTest::addColumn<QVariantMap>("parameters");
    QTest::addColumn<QString>("pattern");
}

void add(const char* name, const QVariantMap& parameters, const QString& pattern) {
    QTest::newRow(name) << parameters << pattern;
}

} // namespace

class TestMessages : public QObject {
    Q_OBJECT

private slots:
    void initTestCase() { hills().save("hills.tif"); }

    void refusals_data() {
        addColumns();
        addBadFiles();
        addBadTables();
        addBadValues();
        addBadSettings();
    }

    void refusals() {
        QFETCH(QVariantMap, parameters);
        QFETCH(QString, pattern);
        CHS_REFUSES(runAlgorithm("fit", QVariantMap{{"OUTPUT_MEAN", scratch("refused/mean.tif")}} + parameters),
                    pattern);
        QgsProcessingContext unchecked;
        CHS_REFUSES(
            runAlgorithm("fit", QVariantMap{{"OUTPUT_MEAN", scratch("refused/mean.tif")}} + parameters, &unchecked),
            pattern);
        QCOMPARE(entriesOf(scratch("refused")), QStringList());
    }

    void warnings_data() {
        addColumns();
        std::mt19937 random(3);
        const auto noise = [&](double, double) { return random() / 4294967296.0; };
        const QString slope = filled("slope.tif", [](double x, double y) { return std::sin(x / 90) + y / 900; });
        add("-9999", response(changed("holes.tif", [](Raster& r) { r.values[3] = r.values[40] = -9999; })),
            "holes.*-9999");
        add("-3.4e38", response(changed("lowest.tif", [](Raster& r) { r.values[3] = -3.4028234e38; })), "lowest.*-3.4");
        add("class codes",
            withPredictors(
                {filled("cover.tif",
                        [&](double x, double y) {
                            return std::array{11, 21, 41, 42, 82}.at(static_cast<std::size_t>(5 * noise(x, y)));
                        })}),
            "cover.*categorical");
        add("constant predictor", withPredictors({filled("level.tif", [](double, double) { return 3; })}),
            "level.*(constant|same|not vary)");
        add("collinear predictors", withPredictors({slope, translated(slope, "twice.tif", "-scale 0 1 3 5")}), "twice");
        add("partial predictor", withPredictors({translated(slope, "half.tif", "-srcwin 0 0 8 16")}), "half.*cover");
        add("pure noise", response(filled("noise.tif", noise)), "noise|flat");
        add("idle mask", response(scratch("hills.tif")) + QVariantMap{{"MASK", sample("tracts.gpkg")}},
            "tracts.*nothing out");
        add("idle ignore", response(scratch("hills.tif"), {}, "ignore=-999|water"), "hills.*-999, water.*matches none");
        add("template and cell size",
            response(scratch("hills.tif")) + QVariantMap{{"TEMPLATE", slope}, {"CELL_SIZE", 5}},
            "template sets the grid");
    }

    void warnings() {
        QFETCH(QVariantMap, parameters);
        QFETCH(QString, pattern);
        const Outcome outcome = runAlgorithm(
            "fit",
            QVariantMap{{"OUTPUT_MEAN", "TEMPORARY_OUTPUT"}, {"CELL_SIZE", 100}, {"KNOT_SPACING", 100}} + parameters);
        CHS_SUCCEEDS(outcome);
        CHS_MATCHES(outcome.warnings, pattern);
        QCOMPARE(Raster::load(outcome.results["OUTPUT_MEAN"].toString()).columns, 16);
    }

    void cleanDataGetNoWarning() {
        const Outcome outcome =
            runAlgorithm("fit", {{"RESPONSES", scratch("hills.tif")}, {"OUTPUT_SD", "TEMPORARY_OUTPUT"}});
        CHS_SUCCEEDS(outcome);
        QCOMPARE(outcome.warnings, QString());
    }

    void theSuggestedCellSizeFits() {
        const QVariantMap parameters{{"RESPONSES", scratch("hills.tif")}, {"CELL_SIZE", 0.0003}};
        const QString advice = readInputs(parameters).error.section("cell size of ", 1).section(' ', 0, 0);
        const Outcome read = readInputs(parameters + QVariantMap{{"CELL_SIZE", advice}});
        CHS_SUCCEEDS(read);
        QCOMPARE(read.request.grid.columns, 8000);
    }

    void theSuggestedIgnoreWorks_data() {
        QTest::addColumn<QByteArray>("word");
        for (const char* word :
             {"T", "250,000+", "10-20", "a|b; c", "n.d.", "it's not known, as nobody came to read the gauge"}) {
            QTest::newRow(word) << QByteArray(word);
        }
    }

    void theSuggestedIgnoreWorks() {
        QFETCH(QByteArray, word);
        const QString path =
            writeFile("advice.csv", "lon,lat,v\n15,45,250\n15,46,\"" + word + "\"\n16,45,15\n16,46,0\n17,45,-1\n");
        const QString error = readInputs(response(path, "v", "ignore=-1")).error.trimmed();
        const QString option = error.mid(error.lastIndexOf("ignore=")).chopped(1);
        // In the table's own cell, and in its text form.
        for (const QVariant& table : {QVariant(QVariantList{1, "v", option}), QVariant("1,v," + option)}) {
            const Outcome read = readInputs({{"RESPONSES", path}, {"RESPONSE_VARIABLES", table}});
            CHS_SUCCEEDS(read);
            CHS_NEAR(read.response().values, (std::vector<double>{250, 15, 0, NAN}), 0);
            QCOMPARE(read.warnings, QString());
        }
    }

    void thePopulationLayerTakesTheOptionsThatMessagesSuggest() {
        const QString path = writeFile("people.csv", "x,y,n\n500100,5000100,12\n500900,5000700,(X)\n");
        const auto read = [&](const char* variable) {
            return readInputs({{"RESPONSES", scratch("hills.tif")},
                               {"FAMILY", 2},
                               {"EXPOSURE", path},
                               {"EXPOSURE_VARIABLE", variable}});
        };
        CHS_REFUSES(read("n"), "Exposure.*crs=");
        CHS_REFUSES(read("crs=EPSG:32633"), "Exposure.*ignore=\\(X\\)");
        QCOMPARE(read("n;crs=EPSG:32633;ignore=(X)").request.problem.exposure->values, std::vector{12.0});
    }

    void degreesUnderAProjectedCrsAreFound() {
        const auto labelled = [](const char* crs) {
            return changed("labelled.tif", [&](Raster& r) {
                r.crs = crs;
                r.transform = {-74, 0.01, 0, 40.9, 0, -0.01};
            });
        };
        for (const char* crs : {"EPSG:2263", "EPSG:32618", "EPSG:3857"}) {
            CHS_REFUSES(readInputs(response(labelled(crs))),
                        "labelled.*look like degrees.*crs=EPSG:4326.*crs=" + QString(crs));
            CHS_NEAR(readInputs(response(labelled(crs), {}, "crs=EPSG:4326")).response().grid->cellSize().y, 1110, 10);
            CHS_SUCCEEDS(readInputs(response(labelled(crs), {}, "crs=" + QString(crs))));
        }
        CHS_MATCHES(readInputs(response(labelled("EPSG:27700"))).warnings, "look like degrees");
    }

private:
    static void addBadFiles() {
        const QString good = scratch("hills.tif");
        add("no layers", {}, "RESPONSES.*empty");
        add("missing file", {{"RESPONSES", QStringList{good, scratch("gone.tif")}}},
            "gone.tif' cannot be opened.*Check the path");
        add("unknown format", withPredictors({writeFile("notes.tif", "\x01\x02 no raster")}),
            "notes.tif' cannot be opened");
        add("truncated raster", response(truncated(translated(good, "cut.tif", "-outsize 200 200"))), "cut.*truncated");
        add("truncated ASCII grid", response(truncated(translated(good, "cut.asc"))), "cut.*truncated");
        add("truncated Shapefile", response(truncated(manyZones("cut.shp"))), "cut.*truncated");
        manyZones("short.shp");
        truncated(scratch("short.dbf"));
        add("truncated dBase file", response(scratch("short.shp")), "short.*truncated");
        add("truncated GeoPackage", response(truncated(manyZones("cut.gpkg"))), "cut.*truncated");
        add("truncated GeoJSON", response(truncated(manyZones("cut.geojson"))), "cut.*truncated");
        const QString orphan = translated(hills().save("source.tif"), "orphan.vrt");
        QFile::remove(scratch("source.tif"));
        add("VRT without its source", response(orphan), "orphan.*(cannot be read|cannot be opened)");
        const QString tiles = "type=xyz&url=" + QUrl::fromLocalFile(scratch("tiles")).toString() + "/{z}/{x}/{y}.png";
        if (hasProvider("wms")) {
            add("picture", response(keep(new QgsRasterLayer(tiles, "basemap", "wms"))), "basemap.*picture.*Download");
        }
        add("no CRS", response(changed("bare.tif", [](Raster& r) { r.crs.clear(); })), "bare.*no CRS.*Assign");
        add("wrong CRS", response(changed("wrong.tif", [](Raster& r) { r.crs = "EPSG:4326"; })),
            "wrong.*impossible.*Assign");
        const QString away = changed("away.tif", [](Raster& r) { r.transform[0] += 1e5; });
        add("predictor elsewhere", withPredictors({away}), "Predictor 1 \\(away\\).*not overlap.*CRS");
        add("response elsewhere", {{"RESPONSES", QStringList{good, away}}}, "away.*overlap");
        add("template elsewhere", {{"RESPONSES", good}, {"TEMPLATE", away}}, "not overlap.*template");
    }

    static void addBadTables() {
        const QString good = scratch("hills.tif");
        const QString gauges =
            writeFile("gauges.csv", "lon,lat,rain,snow,note\n15,45,1,2,a\n15.1,45,3,2x,b\n15,45.1,2,4,c\n");
        add("ambiguous field", response(gauges), "gauges.*several fields.*rain, snow");
        add("unknown field", response(gauges, "hail"), "gauges.*no field 'hail'.*rain, snow");
        add("typing error", response(gauges, "snow"), "gauges.*'2x' in feature 2.*ignore=2x");
        add("a trace of rain", response(writeFile("trace.csv", "lon,lat,v\n15,45,T\n15,46,T\n16,45,T\n16,46,0.2\n")),
            "trace.*'T' in feature 1.*replace it with 0");
        add("no coordinates", response(writeFile("list.csv", "name,rain\na,1\nb,2\n")), "list.*no geometry.*x=");
        add("decimal commas without quotation marks",
            response(writeFile("split.csv", "lon,lat,v\n15,45,1\n15,46,2,5\n16,45,3\n")),
            "split.*Line 3 has 4 cells.*quotation");
        add("unknown band", response(good, "3"), "hills.*no band '3'");
        add("unknown option", response(good, {}, "nois=none"), "hills.*no option 'nois'.*noise");
        add("unknown choice", response(good, {}, "value=sum"), "hills.*'sum'.*mean, total");
        add("unknown layer", {{"RESPONSES", good}, {"RESPONSE_VARIABLES", "2,1,"}}, "layer '2'.*1 \\(hills\\)");
        add("no trials", {{"RESPONSES", good}, {"FAMILY", 3}}, "hills.*trials=");
    }

    static void addBadValues() {
        const QVariantMap presence{{"FAMILY", 1}};
        add("no values", response(filled("void.tif", [](double, double) { return NAN; })),
            "void.*no usable values.*nodata");
        add("one observation", response(writeFile("lone.csv", "lon,lat,v\n15,45,1\n")),
            "lone.*(one|1) (observation|value)");
        add("one class", response(filled("forest.tif", [](double, double) { return 1; })) + presence,
            "forest.*(class|present)");
        add("classes not named", response(scratch("hills.tif")) + presence, "hills.*0/1.*present=");
        add("negative counts",
            response(writeFile("cases.csv", "lon,lat,v\n15,45,1\n15.1,45,-2\n15,45.1,4\n"), {}, "family=counts"),
            "cases.*negative");
    }

    static void addBadSettings() {
        const QVariantMap good = response(scratch("hills.tif"));
        const auto with = [&](const char* key, const QVariant& value) { return good + QVariantMap{{key, value}}; };
        add("degrees for metres", with("CELL_SIZE", 0.0003), "0.0003 meters.*GB.*cell size of 0.2 or more");
        add("metres for degrees", with("CELL_SIZE", 30) + QVariantMap{{"TARGET_CRS", "EPSG:4326"}},
            "in degrees.*0.00027");
        add("more than the disk holds",
            with("CELL_SIZE", 0.03) + QVariantMap{{"DRAWS", 1000}, {"OUTPUT_DRAWS", scratch("refused/d.tif")}},
            "need about .* GB.*is free.*cell size of");
        add("decimal comma", with("CELL_SIZE", "2,5"), "CELL_SIZE.*'2,5'");
        add("unknown method", with("METHOD", 7), "METHOD.*cannot be '?7");
        add("unknown CRS", with("TARGET_CRS", "EPSG:1"), "TARGET_CRS.*EPSG:1");
        add("empty extent", with("EXTENT", "1,2,3"), "EXTENT.*xmin,xmax,ymin,ymax");
        add("no output", with("OUTPUT_MEAN", ""), "No output");
        add("picture format", with("OUTPUT_MEAN", scratch("refused/mean.png")), "png.*\\.tif");
        add("no threshold", with("OUTPUT_PROBABILITY", scratch("refused/p.tif")), "OUTPUT_PROBABILITY.*THRESHOLD");
        add("percent for quantiles",
            with("QUANTILES", "5,95") + QVariantMap{{"OUTPUT_QUANTILES", scratch("refused/q.tif")}},
            "QUANTILES.*between 0 and 1");
        add("draws without MCMC", with("OUTPUT_CHAINS", scratch("refused/c.csv")), "OUTPUT_CHAINS.*MCMC");
        add("totals kept of means", with("PRESERVE_TOTALS", true), "PRESERVE_TOTALS.*value=total");
    }
};

CHS_PLUGIN_SUITE(TestMessages)
#include "test_messages.moc"
