// Everyday jobs, with nothing set but their inputs and the outputs that the dialogs ask for.
#include "tests/plugin/harness.h"

#include <QRegularExpression>

#include <cmath>
#include <numeric>

using namespace chs;
using namespace chs::plugin;
using namespace chs::test;

namespace {

double climate(double x, double y) {
    return std::sin(x / 310) * std::cos(y / 230) + std::sin((x + 2 * y) / 170) / 2;
}

// Cells of 100 m that start at the lower left corner of the default Raster.
Raster squareOf(int side) {
    return {side, side, {500000, 100, 0, 5000000 + 100.0 * side, 0, -100}, QStringLiteral("EPSG:32633"), {}};
}

// In the first 1.5 km, at the centres of cells.
QVariant stations() {
    QList<QVariantList> rows;
    for (int k = 0; k < 75; ++k) {
        const double x = 500050 + 100 * (k * 7 % 15);
        const double y = 5000050 + 20 * (k - k % 5);
        rows.append({QStringLiteral("POINT(%1 %2)").arg(x, 0, 'f').arg(y, 0, 'f'),
                     10 + 3 * climate(x, y) + std::sin(k * k) / 10});
    }
    return QVariant::fromValue(features("Point?crs=EPSG:32633&field=v:double", rows));
}

QVariant polygon(const QString& wkt) {
    return QVariant::fromValue(features("Polygon?crs=EPSG:32633", {{wkt}}));
}

double areaMapped(const QString& path) {
    const Raster map = Raster::load(path);
    return static_cast<double>(std::ranges::count_if(map.values, [](double v) { return std::isfinite(v); })) *
           std::abs(map.transform[1] * map.transform[5]);
}

} // namespace

class TestDefaults : public QObject {
    Q_OBJECT

private slots:
    void downscalingALargeRasterMakesFinerCells() {
        const QString coarse = squareOf(504)
                                   .fill([](double x, double y) { return climate(x, y) + std::sin(x * y) / 5; })
                                   .save("large.tif");
        CHS_SUCCEEDS(runAlgorithm("downscale", {{"INPUT", coarse}, {"OUTPUT_MEAN", scratch("finer.tif")}}));
        QCOMPARE(Raster::load(scratch("finer.tif")).columns, 1008);
    }

    void cellsThatAreNoFinerGetAWarning() {
        const Outcome same = runAlgorithm(
            "downscale",
            {{"INPUT", hills().save("hills.tif")}, {"CELL_SIZE", 100}, {"OUTPUT_MEAN", scratch("same.tif")}});
        CHS_MATCHES(same.warnings, "no finer than those of");
    }

    void theReportQuotesTheRangeOfTheRaster() {
        CHS_SUCCEEDS(runAlgorithm("downscale", {{"INPUT", hills().save("hills.tif")},
                                                {"OUTPUT_MEAN", scratch("ranged.tif")},
                                                {"OUTPUT_REPORT", scratch("ranged.html")}}));
        const auto found =
            QRegularExpression("The map runs from (\\S+) to (\\S+),").match(readFile(scratch("ranged.html")));
        const auto [low, high] = std::ranges::minmax(Raster::load(scratch("ranged.tif")).values);
        CHS_NEAR(found.captured(1).toDouble() / low, 1.0, 1e-3);
        CHS_NEAR(found.captured(2).toDouble() / high, 1.0, 1e-3);
    }

    void theMapCoversTheStudyArea() {
        const QVariant area = polygon(rectangle(-500, -500, 2500, 2500));
        const QVariantMap outputs{{"CELL_SIZE", 50}, {"OUTPUT_MEAN", scratch("area.tif")}};
        CHS_SUCCEEDS(runAlgorithm("fit", response(stations()) + outputs + QVariantMap{{"CLIP", area}}));
        QCOMPARE(areaMapped(scratch("area.tif")), 2500.0 * 2500);
        CHS_SUCCEEDS(runAlgorithm("fit", response(stations()) + QVariantMap{{"OUTPUT_MODEL", scratch("area.gpkg")}}));
        CHS_SUCCEEDS(
            runAlgorithm("predictraster", outputs + QVariantMap{{"MODEL", scratch("area.gpkg")}, {"CLIP", area}}));
        QCOMPARE(areaMapped(scratch("area.tif")), 2500.0 * 2500);
        const Outcome country =
            runAlgorithm("fit", response(stations()) + outputs +
                                    QVariantMap{{"CLIP", polygon(rectangle(-50000, -50000, 1e5, 1e5))}});
        CHS_MATCHES(country.warnings, "cover only the data");
        QVERIFY(areaMapped(scratch("area.tif")) < 1500 * 1500);
    }

    void aSavedModelAnswersWhereverItsPredictorReaches() {
        Raster wide = squareOf(90).fill(climate);
        const QString path = wide.save("climate.tif");
        CHS_SUCCEEDS(runAlgorithm(
            "interpolate", {{"INPUT", stations()}, {"PREDICTORS", path}, {"OUTPUT_MODEL", scratch("wide.gpkg")}}));
        CHS_SUCCEEDS(
            runAlgorithm("predictraster",
                         {{"MODEL", scratch("wide.gpkg")}, {"TEMPLATE", path}, {"OUTPUT_MEAN", scratch("wide.tif")}}));
        wide.fill([](double x, double y) { return 10 + 3 * climate(x, y); });
        CHS_NEAR(Raster::load(scratch("wide.tif")).values, wide.values, 0.5);
    }

    void suitabilityIsTheChanceThatThePredictorsGive() {
        const Raster cover = squareOf(40).fill(
            [](double x, double y) { return climate(x, y) + 0.7 * climate(2.3 * y, 1.9 * x) > 0.3 ? 1 : 0; });
        CHS_SUCCEEDS(runAlgorithm("fit", response(cover.save("cover.tif")) +
                                             QVariantMap{{"FAMILY", 1},
                                                         {"PREDICTORS", squareOf(40).fill(climate).save("near.tif")},
                                                         {"TEMPLATE", scratch("cover.tif")},
                                                         {"OUTPUT_MODEL", scratch("cover.gpkg")}}));
        CHS_SUCCEEDS(runAlgorithm(
            "predictraster",
            {{"MODEL", scratch("cover.gpkg")}, {"COMPONENT", 1}, {"OUTPUT_PROBABILITY", scratch("chance.tif")}}));
        const std::vector<double> chance = Raster::load(scratch("chance.tif")).values;
        const double share = std::reduce(cover.values.begin(), cover.values.end()) / 1600;
        CHS_NEAR(std::reduce(chance.begin(), chance.end()) / 1600, share, 0.05);
        const double brier = std::transform_reduce(chance.begin(), chance.end(), cover.values.begin(), 0.0, std::plus(),
                                                   [](double a, double b) { return (a - b) * (a - b) / 1600; });
        QVERIFY(brier < 0.7 * share * (1 - share));
        CHS_SUCCEEDS(runAlgorithm("predictraster", {{"MODEL", scratch("cover.gpkg")},
                                                    {"COMPONENT", 2},
                                                    {"OUTPUT_MEAN", scratch("rest.tif")},
                                                    {"OUTPUT_PROBABILITY", "TEMPORARY_OUTPUT"}}));
    }
};

CHS_PLUGIN_SUITE(TestDefaults)
#include "test_defaults.moc"
