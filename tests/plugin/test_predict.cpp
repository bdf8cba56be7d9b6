// The algorithms that start from a saved model.
#include "tests/plugin/harness.h"

#include "plugin/input/gdal_access.h"

#include <qgsrenderer.h>

#include <cmath>
#include <numeric>

using namespace chs;
using namespace chs::plugin;
using namespace chs::test;

namespace {

Raster predicted(const QVariantMap& parameters, const char* output = "OUTPUT_MEAN", int band = 1) {
    const Outcome outcome = runAlgorithm(
        "predictraster", QVariantMap{{"MODEL", scratch("model.gpkg")}, {output, scratch("out.tif")}} + parameters);
    if (!outcome.ok) {
        throw std::runtime_error(outcome.error.toStdString());
    }
    return Raster::load(scratch("out.tif"), band);
}

std::vector<double> cellsOf(const Raster& raster, const Window& window) {
    std::vector<double> values;
    for (int row = window.row; row < window.row + window.rows; ++row) {
        std::copy_n(raster.values.begin() + row * raster.columns + window.column, window.columns,
                    std::back_inserter(values));
    }
    return values;
}

double sum(const std::vector<double>& values) {
    return std::accumulate(values.begin(), values.end(), 0.0);
}

Outcome ontoFeatures(QgsVectorLayer* layer, const QVariantMap& more = {}) {
    return runAlgorithm("predictfeatures", QVariantMap{{"MODEL", scratch("model.gpkg")},
                                                       {"INPUT", QVariant::fromValue(layer)},
                                                       {"OUTPUT", scratch("zones.gpkg")}} +
                                               more);
}

std::vector<double> zoneField(const char* name) {
    return fieldOf(scratch("zones.gpkg"), name);
}

} // namespace

class TestPredict : public QObject {
    Q_OBJECT

private slots:
    void initTestCase() {
        Raster coarse{8, 8, {500000, 200, 0, 5001600, 0, -200}, "EPSG:32633", {}};
        coarse.fill([](double x, double y) { return std::sin((x - 500000) / 300) + std::cos(y / 700); });
        const Outcome outcome = runAlgorithm("fit", {{"RESPONSES", hills().save("hills.tif")},
                                                     {"PREDICTORS", coarse.save("coarse.tif")},
                                                     {"PREDICTOR_VARIABLES", "1,1,kind=latent"},
                                                     {"CELL_SIZE", 50},
                                                     {"OUTPUT_MEAN", scratch("mean.tif")},
                                                     {"OUTPUT_SD", scratch("sd.tif")},
                                                     {"OUTPUT_MODEL", scratch("model.gpkg")}});
        CHS_SUCCEEDS(outcome);
    }

    void aSavedModelRepeatsTheFitsOwnMaps() {
        CHS_NEAR(predicted({{"OUTPUT_SD", "TEMPORARY_OUTPUT"}}).values, Raster::load(scratch("mean.tif")).values, 0);
        CHS_NEAR(predicted({}, "OUTPUT_SD").values, Raster::load(scratch("sd.tif")).values, 0);
    }

    void windowsMosaicToTheWholeRaster_data() {
        QTest::addColumn<QByteArray>("output");
        for (const char* output : {"OUTPUT_MEAN", "OUTPUT_SD", "OUTPUT_QUANTILES", "OUTPUT_DRAWS"}) {
            QTest::newRow(output) << QByteArray(output);
        }
    }

    void windowsMosaicToTheWholeRaster() {
        QFETCH(QByteArray, output);
        const QVariantMap cells{{"CELL_SIZE", 5}, {"DRAWS", 2}};
        const Raster whole = predicted(cells, output.constData());
        QCOMPARE(whole.columns, 320);
        for (const Window& w : {Window{0, 0, 130, 320}, Window{130, 0, 190, 77}, Window{130, 77, 190, 243}}) {
            const QString extent = QString("%1,%2,%3,%4")
                                       .arg(500000 + 5 * w.column)
                                       .arg(500000 + 5 * (w.column + w.columns))
                                       .arg(5001600 - 5 * (w.row + w.rows))
                                       .arg(5001600 - 5 * w.row);
            // Two steps of single precision at the size of these values.
            CHS_NEAR(predicted(cells + QVariantMap{{"EXTENT", extent}}, output.constData()).values, cellsOf(whole, w),
                     4e-6);
        }
    }

    void aGridOfSeveralWindowsAveragesToTheCoarseMap() {
        const Raster fine = predicted({{"CELL_SIZE", 1.25}});
        const Raster coarse = predicted({{"CELL_SIZE", 400}});
        for (int k = 0; k < 16; ++k) {
            CHS_NEAR(sum(cellsOf(fine, {320 * (k % 4), 320 * (k / 4), 320, 320})) / 320 / 320, coarse.values.at(k),
                     1e-3);
        }
    }

    void theComponentsAddUp() {
        std::vector<double> parts = predicted({{"COMPONENT", 1}}).values;
        const std::vector<double> residual = predicted({{"COMPONENT", 2}}).values;
        std::transform(parts.begin(), parts.end(), residual.begin(), parts.begin(), std::plus());
        CHS_NEAR(parts, predicted({}).values, 1e-4);
        CHS_NEAR(predicted({{"COMPONENT", 3}, {"CELL_SIZE", 200}}).values, Raster::load(scratch("coarse.tif")).values,
                 0.1);
        CHS_REFUSES(
            runAlgorithm("predictraster", {{"MODEL", scratch("model.gpkg")}, {"COMPONENT", 3}, {"PREDICTOR", 2}}),
            "PREDICTOR.*cannot be 2.*coarse");
    }

    void cellsBeyondTheModelHaveNoData() {
        const Raster wide = predicted({{"CELL_SIZE", 1600}, {"EXTENT", "500000,532000,5000000,5001600"}});
        CHS_NEAR(wide.values.front(), sum(hills().values) / 256, 0.05);
        QVERIFY(std::isnan(wide.values.back()));
    }

    void zonesAgreeWithTheCellsThatTheyCover() {
        QgsVectorLayer* layer =
            features("Polygon?crs=EPSG:32633&field=code:integer",
                     {{rectangle(9e4, 0, 100, 100), 7}, {"", 8}, {rectangle(400, 800, 400, 400), 9}});
        auto* inDegrees =
            new QgsVectorLayer(converted(saved(layer, "in.gpkg"), "degrees.gpkg", "-t_srs EPSG:4326"), "zones");
        keep(inDegrees);
        const double mean = sum(cellsOf(Raster::load(scratch("mean.tif")), {8, 8, 8, 8})) / 64;
        const double sd = predicted({{"CELL_SIZE", 400}}, "OUTPUT_SD").values.at(5);
        const Outcome outcome = ontoFeatures(inDegrees, {{"THRESHOLD", mean + sd}});
        CHS_SUCCEEDS(outcome);
        CHS_MATCHES(outcome.warnings, "zones.*1 lie outside");
        QCOMPARE(zoneField("code"), (std::vector{7.0, 8.0, 9.0}));
        CHS_NEAR(zoneField("mean"), (std::vector<double>{NAN, NAN, mean}), 1e-3);
        CHS_NEAR(zoneField("coverage"), (std::vector<double>{0, NAN, 1}), 1e-6);
        CHS_NEAR(zoneField("sd").at(2) / sd, 1, 0.1);
        CHS_NEAR((zoneField("upper").at(2) - zoneField("lower").at(2)) / zoneField("sd").at(2), 3.92, 0.1);
        CHS_NEAR(zoneField("prob").at(2), 0.16, 0.05);
        QVERIFY(std::isnan(zoneField("total").at(2)));
        QCOMPARE(QgsVectorLayer(scratch("zones.gpkg")).renderer()->type(), "graduatedSymbol");
    }

    void pointsAndLinesArePredictedAndOldFieldsKept() {
        const Raster fine = predicted({{"CELL_SIZE", 2}, {"EXTENT", "500400,500600,5000799,5000801"}});
        const Outcome outcome =
            ontoFeatures(features("Point?crs=EPSG:32633&field=mean:double", {{"Point(500401 5000800)", -1}}));
        CHS_SUCCEEDS(outcome);
        CHS_MATCHES(outcome.warnings, "'mean' already.*'mean_2'");
        QCOMPARE(zoneField("mean"), std::vector{-1.0});
        CHS_NEAR(zoneField("mean_2"), fine.values.front(), 0.01);
        QVERIFY(ontoFeatures(features("LineString?crs=EPSG:32633", {{"LineString(500400 5000800,500600 5000800)"}}),
                             {{"PREFIX", "h_"}})
                    .ok);
        CHS_NEAR(zoneField("h_mean"), sum(fine.values) / 100, 0.01);
    }

    void countsFollowThePopulationAndKeepTheirTotals() {
        Raster people = hills().fill([](double x, double) { return static_cast<int>(x / 100) % 4 == 0 ? 900 : 100; });
        QList<QVariantList> rows;
        for (int k = 0; k < 16; ++k) {
            rows.append({rectangle(400 * (k % 4), 100 * (k - k % 4), 400, 400), 30 + 7 * (k % 4) + 3 * (k % 3)});
        }
        QgsVectorLayer* zones = features("Polygon?crs=EPSG:32633&field=cases:integer", rows);
        const QVariantMap model{{"MODEL", scratch("counts.gpkg")}};
        const Outcome outcome = runAlgorithm("fit", {{"RESPONSES", QVariant::fromValue(zones)},
                                                     {"FAMILY", 2},
                                                     {"PRESERVE_TOTALS", true},
                                                     {"EXPOSURE", people.save("people.tif")},
                                                     {"OUTPUT_MODEL", model["MODEL"]}});
        CHS_SUCCEEDS(outcome);
        const Raster totals = predicted(model, "OUTPUT_TOTAL");
        CHS_NEAR(sum(cellsOf(totals, {0, 12, 4, 4})), 30, 1e-3);
        CHS_NEAR(totals.values.at(0) / totals.values.at(1), 9, 1.5);
        QVERIFY(ontoFeatures(zones, model).ok);
        CHS_NEAR(zoneField("total"), zoneField("cases"), 1e-3);

        QgsVectorLayer* ward =
            features("Polygon?crs=EPSG:32633&field=people:string", {{rectangle(200, 200, 400, 400), "1 000"}});
        QVERIFY(ontoFeatures(ward, model + QVariantMap{{"EXPOSURE_FIELD", "people"}}).ok);
        CHS_NEAR(zoneField("total"), 1000 * zoneField("mean").at(0), 1e-6);
        QVERIFY(zoneField("obs_upper").at(0) > 1000 * zoneField("upper").at(0));
    }

    void chainsRunApartMergeToOneRun() {
        const QVariantMap sampled{
            {"RESPONSES", scratch("hills.tif")}, {"METHOD", 2}, {"KNOT_SPACING", 200}, {"WARMUP", 30}, {"SAMPLES", 25}};
        QVERIFY(
            runAlgorithm("fit", sampled + QVariantMap{{"CHAINS", 2}, {"OUTPUT_CHAINS", scratch("together.csv")}}).ok);
        const QStringList parts{scratch("chain 1.gpkg"), scratch("chain 2.gpkg")};
        for (int k = 0; k < 2; ++k) {
            QVERIFY(runAlgorithm(
                        "fit", sampled + QVariantMap{{"CHAINS", 1}, {"FIRST_CHAIN", k + 1}, {"OUTPUT_MODEL", parts[k]}})
                        .ok);
        }
        const Outcome merged = runAlgorithm(
            "mergechains",
            {{"MODELS", parts}, {"OUTPUT_MODEL", scratch("merged.gpkg")}, {"OUTPUT_CHAINS", scratch("apart.csv")}});
        CHS_SUCCEEDS(merged);
        QCOMPARE(readFile(scratch("apart.csv")).count("intercept,"), 50);
        CHS_NEAR(fieldOf(scratch("apart.csv"), "value"), fieldOf(scratch("together.csv"), "value"), 1e-9);
        QCOMPARE(predicted({{"MODEL", scratch("merged.gpkg")}}).columns, 64);
        for (const QString& other : {parts[0], scratch("model.gpkg")}) {
            CHS_REFUSES(runAlgorithm("mergechains",
                                     {{"MODELS", QStringList{parts[0], other}}, {"OUTPUT_MODEL", "TEMPORARY_OUTPUT"}}),
                        "chain 1.gpkg");
        }
    }

    void tablesTakeAnyFormat() {
        for (const char* name : {"t.shp", "t.xlsx", "t.ods", "t.geojson", "t.gml", "bare"}) {
            const Outcome outcome = runAlgorithm(
                "fit",
                {{"RESPONSES", scratch("coarse.tif")}, {"KNOT_SPACING", 400}, {"OUTPUT_SUMMARY", scratch(name)}});
            CHS_SUCCEEDS(outcome);
            QVERIFY2(summaryOf(outcome.results["OUTPUT_SUMMARY"].toString(), "field_sd") > 0, name);
        }
    }

    void aReleasedModelStillPredictsItsMap_data() {
        QTest::addColumn<QString>("stem");
        for (const char* name : {"model_v1", "model_v2_fused", "model_v2_tiled", "model_v3_zones", "model_v3_sharpened",
                                 "model_v3_bent", "model_v3_series", "model_v3_stack", "model_v4_trees",
                                 "model_v4_rain", "model_v4_suitability", "model_v4_classes"}) {
            QTest::newRow(name) << QStringLiteral(CHS_SOURCE_DIR "/tests/plugin/data/") + name;
        }
    }

    // Every later version must read these files, and predict from them what their fits mapped.
    void aReleasedModelStillPredictsItsMap() {
        QFETCH(QString, stem);
        const QVariantMap model{{"MODEL", stem + ".gpkg"}};
        CHS_NEAR(predicted(model).values, Raster::load(stem + "_mean.tif").values, 1e-3);
        CHS_NEAR(predicted(model, "OUTPUT_SD").values, Raster::load(stem + "_sd.tif").values, 1e-2);
    }

    void aSourcesBiasIsPredictedAsARaster() {
        const Raster truth = hills();
        const Raster bias = hills().fill([](double x, double /*y*/) { return (x - 500000) / 100; });
        Raster product = truth;
        std::ranges::transform(truth.values, bias.values, product.values.begin(), std::plus());
        CHS_SUCCEEDS(runAlgorithm("fit", {{"RESPONSES", QVariantList{truth.save("truth.tif"), product.save("off.tif")}},
                                          {"RESPONSE_VARIABLES", "2,1,bias=varying"},
                                          {"TEMPLATE", scratch("truth.tif")},
                                          {"OUTPUT_MODEL", scratch("biased.gpkg")}}));
        const QVariantMap model{{"MODEL", scratch("biased.gpkg")}, {"COMPONENT", 4}};
        CHS_NEAR(predicted(model + QVariantMap{{"SOURCE", 2}}).values, bias.values, 0.5);
        CHS_REFUSES(runAlgorithm("predictraster", model + QVariantMap{{"OUTPUT_MEAN", "TEMPORARY_OUTPUT"}}), "truth");
    }

    void aModelFromALaterVersionIsRefusedByName() {
        const QString path = writeFile("later.gpkg", readFile(scratch("model.gpkg")));
        GDALDatasetExecuteSQL(Dataset(GDALOpenEx(qPrintable(path), GDAL_OF_UPDATE, nullptr, nullptr, nullptr)).get(),
                              "UPDATE changeofsupport_model SET format_version = 1000", nullptr, nullptr);
        CHS_REFUSES(runAlgorithm("predictraster", {{"MODEL", path}, {"OUTPUT_MEAN", "TEMPORARY_OUTPUT"}}),
                    "later.gpkg.*later version.*Update");
    }

    void aBadModelIsRefusedByName() {
        const QByteArray bytes = readFile(scratch("model.gpkg"));
        for (const QString& path :
             {scratch("gone.gpkg"), writeFile("empty.gpkg", ""), writeFile("half.gpkg", bytes.left(bytes.size() / 2)),
              scratch("hills.tif"), sample("tracts.gpkg")}) {
            CHS_REFUSES(runAlgorithm("predictraster", {{"MODEL", path}, {"OUTPUT_MEAN", "TEMPORARY_OUTPUT"}}),
                        QFileInfo(path).fileName());
        }
    }
};

CHS_PLUGIN_SUITE(TestPredict)
#include "test_predict.moc"
