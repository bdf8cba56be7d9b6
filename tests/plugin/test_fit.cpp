// Whole runs of fit, judged by what they write.
#include "tests/plugin/harness.h"

#include <qgsprocessingparameters.h>
#include <qgsproject.h>
#include <qgsrasterlayer.h>
#include <qgsrasterrenderer.h>

#include <gdal.h>

#include <cmath>
#include <numeric>
#include <random>

using namespace chs;
using namespace chs::plugin;
using namespace chs::test;

namespace {

struct Maps {
    std::vector<double> mean;
    std::vector<double> sd;
};

Maps fitMaps(const QVariantMap& parameters) {
    const Outcome outcome = runAlgorithm(
        "fit", parameters + QVariantMap{{"OUTPUT_MEAN", scratch("m.tif")}, {"OUTPUT_SD", scratch("s.tif")}});
    if (!outcome.ok) {
        throw std::runtime_error(outcome.error.toStdString());
    }
    return {Raster::load(scratch("m.tif")).values, Raster::load(scratch("s.tif")).values};
}

double rootMeanSquare(const std::vector<double>& a, const std::vector<double>& b) {
    const auto squared = [](double x, double y) { return (x - y) * (x - y); };
    return std::sqrt(std::inner_product(a.begin(), a.end(), b.begin(), 0.0, std::plus(), squared) / a.size());
}

std::vector<double> scaled(std::vector<double> values, double factor, double offset = 0) {
    std::transform(values.begin(), values.end(), values.begin(), [=](double v) { return v * factor + offset; });
    return values;
}

} // namespace

class TestFit : public QObject {
    Q_OBJECT

private slots:
    void initTestCase() { mHills = hills().save("hills.tif"); }

    void aRealImageIsSharpenedBetterThanByResampling() {
        const QString coarse = sample("landsat_swir_228m.tif");
        const QString red = sample("landsat_red_28m.tif");
        const Maps maps = fitMaps({{"RESPONSES", coarse}, {"PREDICTORS", red}, {"TEMPLATE", red}});
        const std::vector<double> truth = Raster::load(sample("landsat_swir_28m_truth.tif")).values;
        const Raster cubic = Raster::load(translated(coarse, "cubic.tif", "-outsize 256 256 -r cubic"));
        QCOMPARE(maps.mean.size(), truth.size());
        QVERIFY(rootMeanSquare(maps.mean, truth) < 0.8 * rootMeanSquare(cubic.values, truth));
        QCOMPARE(Raster::load(scratch("m.tif")).transform, Raster::load(red).transform);
        QCOMPARE(Raster::load(scratch("m.tif")).crs, Raster::load(red).crs);
    }

    void theSummaryHoldsTheBiasAndSlopeInTheDatasUnits() {
        std::mt19937 random(2);
        Raster predictor = hills().fill([&](double, double) { return random() / 4294967296.0 * 100; });
        Raster first = hills();
        for (std::size_t i = 0; i < first.values.size(); ++i) {
            first.values[i] += 0.25 * predictor.values[i];
        }
        const QString path = first.save("first.tif");
        const QString second =
            translated(translated(path, "coarse.tif", "-outsize 4 4 -r average"), "second.tif", "-scale 0 1 3 4");
        const QString summary = scratch("summary.csv");
        const Outcome outcome = runAlgorithm("fit", {{"RESPONSES", QStringList{path, second}},
                                                     {"PREDICTORS", predictor.save("predictor.tif")},
                                                     {"PREDICTOR_VARIABLES", "1,1,kind=exact"},
                                                     {"OUTPUT_SUMMARY", summary}});
        CHS_SUCCEEDS(outcome);
        QVERIFY(readFile(summary).startsWith("parameter,mean,sd,q025,q975,ess,rhat"));
        CHS_NEAR(summaryOf(summary, "slope[1]"), 0.25, 0.005);
        CHS_NEAR(summaryOf(summary, "bias[2]"), 3, 0.1);
        QVERIFY(outcome.results["CONVERGED"].toBool());
    }

    void unitsAndConstantsChangeNothingElse() {
        const Maps plain = fitMaps({{"RESPONSES", mHills}, {"CELL_SIZE", 50}});
        const double tolerance = 0.01 * *std::min_element(plain.sd.begin(), plain.sd.end());

        Raster shifted = hills();
        shifted.values = scaled(shifted.values, 1e-3, 1e6);
        const Maps moved = fitMaps({{"RESPONSES", shifted.save("shifted.tif")}, {"CELL_SIZE", 50}});
        CHS_NEAR(scaled(moved.mean, 1e3, -1e9), plain.mean, tolerance);
        CHS_NEAR(scaled(moved.sd, 1e3), plain.sd, tolerance);

        Raster inFeet = hills();
        inFeet.crs = "PROJ:+proj=utm +zone=33 +datum=WGS84 +units=ft";
        std::transform(inFeet.transform.begin(), inFeet.transform.end(), inFeet.transform.begin(),
                       [](double t) { return t / 0.3048; });
        const Maps feet = fitMaps({{"RESPONSES", inFeet.save("feet.tif")}, {"CELL_SIZE", 50 / 0.3048}});
        CHS_NEAR(feet.mean, plain.mean, tolerance);
        CHS_NEAR(feet.sd, plain.sd, tolerance);
    }

    void aSouthUpRasterGivesTheSameMap() {
        const Maps plain = fitMaps({{"RESPONSES", mHills}});
        Raster flipped = hills();
        flipped.transform = {500000, 100, 0, 5000000, 0, 100};
        const std::vector<double> values = flipped.values;
        for (std::size_t i = 0; i < values.size(); ++i) {
            flipped.values[i] = values[(15 - i / 16) * 16 + i % 16];
        }
        const Maps maps = fitMaps({{"RESPONSES", flipped.save("flipped.tif")}});
        CHS_NEAR(maps.mean, plain.mean, 0);
        CHS_NEAR(maps.sd, plain.sd, 0);
    }

    void theSeedDecidesTheNumbersWhateverTheThreads() {
        const QVariantMap sampled{
            {"RESPONSES", mHills}, {"METHOD", 2}, {"KNOT_SPACING", 200}, {"WARMUP", 30}, {"SAMPLES", 40}};
        const Maps one = fitMaps(sampled + QVariantMap{{"THREADS", 1}});
        const Maps two = fitMaps(sampled + QVariantMap{{"THREADS", 2}});
        QVERIFY(one.mean == two.mean && one.sd == two.sd);
        QVERIFY(fitMaps(sampled + QVariantMap{{"SEED", 2}}).mean != one.mean);
    }

    void presenceGivesAProbabilityWithoutAThreshold() {
        Raster cover = hills();
        std::transform(cover.values.begin(), cover.values.end(), cover.values.begin(),
                       [](double v) { return v > 20 ? 42 : 71; });
        const QString path = cover.save("cover.tif");
        const Outcome outcome =
            runAlgorithm("fit", response(path, {}, "present=41..43") +
                                    QVariantMap{{"TEMPLATE", path}, {"OUTPUT_PROBABILITY", scratch("p.tif")}});
        CHS_SUCCEEDS(outcome);
        QVERIFY(rootMeanSquare(Raster::load(scratch("p.tif")).values, scaled(cover.values, -1 / 29.0, 71 / 29.0)) <
                0.25);
    }

    void quantilesThresholdAndDrawsAgreeWithMeanAndSd() {
        const Maps maps = fitMaps({{"RESPONSES", mHills},
                                   {"CELL_SIZE", 50},
                                   {"THRESHOLD", 20},
                                   {"QUANTILES", "0.1587; 0.5"},
                                   {"DRAWS", 100},
                                   {"OUTPUT_PROBABILITY", scratch("p.tif")},
                                   {"OUTPUT_QUANTILES", scratch("q.tif")},
                                   {"OUTPUT_DRAWS", scratch("d.tif")},
                                   {"OUTPUT_OBSERVATION_SD", scratch("o.tif")}});
        const std::vector<double> low = Raster::load(scratch("q.tif"), 1).values;
        const std::vector<double> exceeds = Raster::load(scratch("p.tif")).values;
        const std::vector<double> observed = Raster::load(scratch("o.tif")).values;
        for (std::size_t i = 0; i < maps.mean.size(); ++i) {
            CHS_NEAR((maps.mean[i] - low[i]) / maps.sd[i], 1, 0.05);
            CHS_NEAR(exceeds[i], std::erfc((20 - maps.mean[i]) / maps.sd[i] / std::sqrt(2)) / 2, 0.02);
            QVERIFY(observed[i] >= maps.sd[i]);
        }
        double spread = 0;
        for (int band = 1; band <= 100; ++band) {
            spread += std::pow(rootMeanSquare(Raster::load(scratch("d.tif"), band).values, maps.mean), 2) / 100;
        }
        CHS_NEAR(std::sqrt(spread) / rootMeanSquare(maps.sd, scaled(maps.sd, 0)), 1, 0.1);
    }

    void resultsLoadNamedAndStyledAndKeepTheirProvenance() {
        QgsProcessingContext context;
        const auto loaded = [](const QString& sink) {
            return QVariant::fromValue(QgsProcessingOutputLayerDefinition(sink, QgsProject::instance()));
        };
        const QString path = scratch("styled/mean.tif");
        const Outcome outcome = runAlgorithm("fit",
                                             {{"RESPONSES", mHills},
                                              {"OUTPUT_MEAN", loaded(path)},
                                              {"OUTPUT_PROBABILITY", loaded("TEMPORARY_OUTPUT")},
                                              {"OUTPUT_SD", loaded("")}},
                                             &context);
        CHS_SUCCEEDS(outcome);
        QCOMPARE(context.layersToLoadOnCompletion().keys(), QStringList{path});
        QCOMPARE(entriesOf(scratch("styled")), (QStringList{"mean.qmd", "mean.qml", "mean.tif"}));

        const QgsProcessingContext::LayerDetails& details = context.layerToLoadOnCompletionDetails(path);
        QCOMPARE(details.name, "hills: mean");
        QgsRasterLayer atOnce(path, {}, "gdal", QgsRasterLayer::LayerOptions(false));
        details.postProcessor()->postProcessLayer(&atOnce, context, nullptr);
        QgsRasterLayer later(path);
        bool found = false;
        later.loadDefaultMetadata(found);
        for (const QgsRasterLayer* layer : {&atOnce, &later}) {
            QCOMPARE(layer->renderer()->type(), "singlebandpseudocolor");
            CHS_MATCHES(layer->metadata().history().join('\n'), "changeofsupport:fit -- RESPONSES=.*hills.tif SEED=1");
        }
        GDALDatasetH file = GDALOpen(qPrintable(path), GA_ReadOnly);
        int width = 0;
        int height = 0;
        GDALGetBlockSize(GDALGetRasterBand(file, 1), &width, &height);
        const QString compression = GDALGetMetadataItem(file, "COMPRESSION", "IMAGE_STRUCTURE");
        GDALClose(file);
        QCOMPARE(QSize(width, height), QSize(256, 256));
        QCOMPARE(compression, "DEFLATE");
    }

    void otherFormatsHoldTheSameValues() {
        const Maps plain = fitMaps({{"RESPONSES", mHills}});
        for (const QString& path : {scratch("formats/m.asc"), scratch("formats/m.gpkg"), scratch("formats/m.nc")}) {
            const Outcome outcome =
                runAlgorithm("fit", {{"RESPONSES", mHills}, {"OUTPUT_MEAN", path}, {"OUTPUT_SD", "TEMPORARY_OUTPUT"}});
            CHS_SUCCEEDS(outcome);
            CHS_NEAR(Raster::load(path).values, plain.mean, 1e-5);
        }
        QCOMPARE(entriesOf(scratch("formats")).filter("tif"), QStringList());
    }

    void namesStayTextInTheReportAndTheSidecars() {
        const QVariant layer = keep(new QgsRasterLayer(mHills, "<script>a & \"b\" %1"));
        const Outcome outcome = runAlgorithm(
            "fit", {{"RESPONSES", layer}, {"OUTPUT_REPORT", scratch("r.html")}, {"OUTPUT_MEAN", scratch("named.tif")}});
        CHS_SUCCEEDS(outcome);
        QVERIFY(readFile(scratch("r.html")).contains("&#60;script&#62;a &#38;"));
        QVERIFY(!readFile(scratch("r.html")).contains("<script>a"));
        QgsRasterLayer later(scratch("named.tif"));
        bool found = false;
        later.loadDefaultMetadata(found);
        QCOMPARE(later.metadata().title(), "<script>a & \"b\" %1: mean");
    }

private:
    QString mHills;
};

CHS_PLUGIN_SUITE(TestFit)
#include "test_fit.moc"
