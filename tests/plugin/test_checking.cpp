// simulate and crossvalidate, as a user runs them.
#include "tests/plugin/harness.h"

#include <qgsfeatureiterator.h>

#include <QFileInfo>

#include <numeric>

using namespace chs;
using namespace chs::plugin;
using namespace chs::test;

class TestChecking : public QObject {
    Q_OBJECT

private slots:
    void simulatedLayersFitAsTheLogSays_data() {
        QTest::addColumn<int>("design");
        QTest::addColumn<int>("family");
        QTest::newRow("regular, continuous") << 0 << 0;
        QTest::newRow("irregular, counts") << 1 << 2;
        QTest::newRow("sparse, trials") << 2 << 3;
        QTest::newRow("overlapping, positive") << 3 << 4;
    }

    void simulatedLayersFitAsTheLogSays() {
        QFETCH(int, design);
        QFETCH(int, family);
        const Outcome made = runAlgorithm("simulate", {{"DESIGN", design},
                                                       {"FAMILY", family},
                                                       {"OUTPUT_TRUTH", scratch("truth.tif")},
                                                       {"OUTPUT_SOURCE_1", scratch("one.gpkg")},
                                                       {"OUTPUT_SOURCE_2", scratch("two.gpkg")}});
        CHS_SUCCEEDS(made);
        QVERIFY(!made.results.contains("OUTPUT_SOURCE_2") && !QFileInfo::exists(scratch("two.gpkg")));
        const Outcome fitted = runAlgorithm("fit", {{"RESPONSES", scratch("one.gpkg")},
                                                    {"RESPONSE_VARIABLES", made.results["RESPONSE_VARIABLES"]},
                                                    {"FAMILY", family},
                                                    {"METHOD", 1},
                                                    {"KNOT_SPACING", 1000},
                                                    {"TEMPLATE", scratch("truth.tif")},
                                                    {"OUTPUT_MEAN", scratch("mean.tif")}});
        CHS_SUCCEEDS(fitted);
        const std::vector<double> truth = Raster::load(scratch("truth.tif")).values;
        const std::vector<double> mean = Raster::load(scratch("mean.tif")).values;
        const double level = std::accumulate(truth.begin(), truth.end(), 0.0) / static_cast<double>(truth.size());
        double error = 0;
        double spread = 0;
        for (std::size_t i = 0; i < truth.size(); ++i) {
            error += std::pow(mean[i] - truth[i], 2);
            spread += std::pow(level - truth[i], 2);
        }
        QVERIFY2(error < 0.5 * spread, QTest::toString(error / spread));
    }

    void scoresAgreeWithTheResidualLayer() {
        // In degrees, so that the residuals must find their way back from the working plane.
        const QString zones = converted(sample("tracts.gpkg"), "degrees.gpkg", "-t_srs EPSG:4326 -limit 80");
        const QString path = scratch("residuals.gpkg");
        const Outcome outcome = runAlgorithm("crossvalidate", {{"RESPONSES", zones},
                                                               {"SPLIT", 0},
                                                               {"FOLDS", 3},
                                                               {"METHOD", 1},
                                                               {"KNOT_SPACING", 200},
                                                               {"OUTPUT_RESIDUALS", path},
                                                               {"OUTPUT_REPORT", scratch("report.html")}});
        CHS_SUCCEEDS(outcome);
        const std::vector<double> errors = fieldOf(path, "residual");
        CHS_NEAR(fieldOf(path, "observed"), fieldOf(zones, "value"), 0);
        CHS_NEAR(outcome.results["RMSE"].toDouble(),
                 std::sqrt(std::inner_product(errors.begin(), errors.end(), errors.begin(), 0.0) / 80), 1e-9);
        QVERIFY(outcome.results["BASELINE_RMSE"].toDouble() > 0 && outcome.results["BRIER"].isNull());
        QVERIFY(readFile(scratch("report.html")).contains("predicted by 3 fit(s)"));
        const QgsVectorLayer source(zones);
        const QgsVectorLayer residuals(path);
        QgsFeature feature;
        for (QgsFeatureIterator all = residuals.getFeatures(); all.nextFeature(feature);) {
            const QgsGeometry own = source.getFeature(feature.attribute("source_id").toLongLong()).geometry();
            QVERIFY(own.symDifference(feature.geometry()).area() < 1e-4 * own.area());
        }
    }

    void presenceGetsItsOwnScores() {
        CHS_SUCCEEDS(
            runAlgorithm("simulate", {{"FAMILY", 1}, {"UNITS", 24}, {"OUTPUT_SOURCE_RASTER", scratch("cover.tif")}}));
        const Outcome outcome = runAlgorithm(
            "crossvalidate",
            {{"RESPONSES", scratch("cover.tif")}, {"FAMILY", 1}, {"METHOD", 1}, {"SPLIT", 1}, {"FOLDS", 3}});
        CHS_SUCCEEDS(outcome);
        QCOMPARE(outcome.results["SCORED"].toInt(), 24 * 24);
        QVERIFY(outcome.results["AUC"].toDouble() > 0.65 && outcome.results["RMSE"].isNull());
        QVERIFY(outcome.results["LOG_SCORE"].toDouble() < outcome.results["BASELINE_LOG_SCORE"].toDouble());
    }

    void impossibleSplitsAreRefused() {
        const QVariantMap inputs = response(hills().save("hills.tif"));
        CHS_REFUSES(runAlgorithm("crossvalidate", inputs + QVariantMap{{"SPLIT", 2}}), "hills.*cannot be left out");
        CHS_REFUSES(runAlgorithm("crossvalidate", inputs + QVariantMap{{"BLOCK_SIZE", 5000}}), "hills.*smaller blocks");
        CHS_REFUSES(runAlgorithm("crossvalidate", inputs + QVariantMap{{"FOLDS", 1}}), "FOLDS.*[Aa]t least 2");
    }
};

CHS_PLUGIN_SUITE(TestChecking)
#include "test_checking.moc"
