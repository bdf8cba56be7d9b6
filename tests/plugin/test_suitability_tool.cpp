// Suitability, scenarios and classes through the tools, and the kind of value that they find by themselves.
#include "tests/plugin/harness.h"

#include "core/math/normal.h"
#include "plugin/input/gdal_access.h"

#include <gdal_priv.h>

#include <cmath>
#include <numeric>
#include <random>

using namespace chs;
using namespace chs::test;

namespace {

constexpr int forest = 42;
constexpr int grass = 71;
constexpr int crops = 82;

// Over 4.8 km, in metres from the lower left corner.
Raster cells(int count, const std::function<double(double, double)>& value) {
    const double side = 4800.0 / count;
    Raster raster{count, count, {500000, side, 0, 5004800, 0, -side}, QStringLiteral("EPSG:32633"), {}};
    return raster.fill([&](double x, double y) { return value(x - 500000, y - 5000000); });
}

double warmth(double x, double y) {
    return 10 + 2 * std::sin(x / 310) * std::cos(y / 370) + std::sin((x + y) / 530);
}

double chanceOfForest(double degrees) {
    return normalCdf(0.8 * (10 - degrees));
}

Raster landCover() {
    std::mt19937 random(1); // NOLINT(cert-msc32-c,cert-msc51-cpp): the test must repeat.
    return cells(48, [&](double x, double y) {
        return static_cast<double>(random()) / std::mt19937::max() < chanceOfForest(warmth(x, y)) ? forest : grass;
    });
}

QVariantList climate(double rise, const QString& name) {
    return {cells(48, [&](double x, double y) { return warmth(x, y) + rise; }).save(name),
            cells(12, [](double x, double y) { return std::cos(x / 700 + y / 450); }).save("wind.tif")};
}

double rootMeanSquare(const std::vector<double>& a, const std::vector<double>& b) {
    double sum = 0;
    for (std::size_t i = 0; i < a.size(); ++i) {
        sum += std::pow(a[i] - b.at(i), 2);
    }
    return std::sqrt(sum / static_cast<double>(a.size()));
}

std::vector<double> trueChances(double rise) {
    return cells(48, [&](double x, double y) { return chanceOfForest(warmth(x, y) + rise); }).values;
}

double patchAt(double x, double y) {
    return x + 300 * std::sin(y / 500) < 2000 ? forest : y < 2400 ? grass : crops;
}

QVariant samples(const QString& field, const std::function<QVariant(double, double)>& value) {
    QList<QVariantList> rows;
    for (int k = 0; k < 150; ++k) {
        const double x = 4800 * std::fmod(0.5 + 0.7548776662 * k, 1);
        const double y = 4800 * std::fmod(0.5 + 0.5698402910 * k, 1);
        if (const QVariant own = value(x, y); own.isValid()) {
            rows.append({QStringLiteral("POINT(%1 %2)").arg(500000 + x, 0, 'f').arg(5000000 + y, 0, 'f'), own});
        }
    }
    return QVariant::fromValue(features("Point?crs=EPSG:32633&field=" + field, rows));
}

} // namespace

class TestSuitabilityTool : public QObject {
    Q_OBJECT

private slots:
    void landCoverGivesTheTrueChanceAndAWarmerOne() {
        const QString cover = landCover().save("cover.tif");
        CHS_SUCCEEDS(runAlgorithm("suitability", {{"INPUT", cover},
                                                  {"PRESENT", "41..43"},
                                                  {"PREDICTORS", climate(0, "warmth.tif")},
                                                  {"TEMPLATE", cover},
                                                  {"OUTPUT_MEAN", scratch("now.tif")},
                                                  {"OUTPUT_SD", scratch("sd.tif")},
                                                  {"OUTPUT_REPORT", scratch("report.html")},
                                                  {"OUTPUT_MODEL", scratch("forest.gpkg")}}));
        const double error = rootMeanSquare(Raster::load(scratch("now.tif")).values, trueChances(0));
        CHS_NEAR(error, 0, 0.04);
        CHS_NEAR(rootMeanSquare(Raster::load(scratch("sd.tif")).values, std::vector<double>(48L * 48)), error, 0.02);
        CHS_MATCHES(QString::fromUtf8(readFile(scratch("report.html"))),
                    "(?s)What makes a place suitable.*warmth.*wind");

        const QVariantMap model{{"MODEL", scratch("forest.gpkg")}, {"OUTPUT_NOVELTY", scratch("novelty.tif")}};
        const Outcome warmer =
            runAlgorithm("predictraster", model + QVariantMap{{"PREDICTORS", climate(1, "warmer.tif")},
                                                              {"OUTPUT_MEAN", scratch("later.tif")}});
        CHS_SUCCEEDS(warmer);
        CHS_MATCHES(warmer.warnings, "warmer.* lies beyond the values");
        CHS_NEAR(rootMeanSquare(Raster::load(scratch("later.tif")).values, trueChances(1)), 0, 0.05);
        const auto [least, most] = std::ranges::minmax(cells(48, warmth).values);
        const auto beyond = [low = least, high = most](double x, double y) {
            return std::max(warmth(x, y) + 1 - high, 0.0) / (high - low);
        };
        CHS_NEAR(Raster::load(scratch("novelty.tif")).values, cells(48, beyond).values, 0.01);

        CHS_REFUSES(runAlgorithm("predictraster", model), "needs a scenario");
        CHS_REFUSES(runAlgorithm("predictraster", model + QVariantMap{{"PREDICTORS", scratch("warmer.tif")}}),
                    "2 predictor.*in this order");
    }

    void recordsOfPresenceAloneRankThePlaces() {
        const QVariant records = samples("name:string", [](double x, double y) {
            return warmth(x, y) < 9.5 ? QVariant(QStringLiteral("Abies")) : QVariant();
        });
        CHS_SUCCEEDS(runAlgorithm("suitability", {{"INPUT", records},
                                                  {"PREDICTORS", climate(0, "warmth.tif")},
                                                  {"TEMPLATE", scratch("warmth.tif")},
                                                  {"OUTPUT_MEAN", scratch("relative.tif")}}));
        const std::vector<double> map = Raster::load(scratch("relative.tif")).values;
        const std::vector<double> degrees = cells(48, warmth).values;
        double leastOfCold = 1;
        double mostOfWarm = 0;
        for (std::size_t i = 0; i < map.size(); ++i) {
            leastOfCold = degrees[i] < 9 ? std::min(leastOfCold, map[i]) : leastOfCold;
            mostOfWarm = degrees[i] > 10.5 ? std::max(mostOfWarm, map[i]) : mostOfWarm;
        }
        QVERIFY(leastOfCold > mostOfWarm);
    }

    void wordsAreMappedAsClassesAndSharedAmongZones() {
        const QVariant soils = samples("soil:string", [](double x, double y) {
            return QString(patchAt(x, y) == forest ? "clay" : patchAt(x, y) == grass ? "loam" : "sand");
        });
        CHS_SUCCEEDS(runAlgorithm("interpolate", {{"INPUT", soils},
                                                  {"FIELD", "soil"},
                                                  {"TEMPLATE", cells(24, warmth).save("template.tif")},
                                                  {"OUTPUT_MEAN", scratch("soil.tif")},
                                                  {"OUTPUT_PROBABILITY", scratch("chances.tif")},
                                                  {"OUTPUT_MODEL", scratch("soil.gpkg")}}));
        const Dataset chances = openAs(GDAL_OF_RASTER, scratch("chances.tif"));
        QCOMPARE(GDALGetRasterCount(chances.get()), 3);
        QCOMPARE(GDALGetDescription(GDALGetRasterBand(chances.get(), 2)), "loam");
        std::vector<double> sums(24L * 24);
        for (int band = 1; band <= 3; ++band) {
            std::ranges::transform(sums, Raster::load(scratch("chances.tif"), band).values, sums.begin(), std::plus());
        }
        CHS_NEAR(sums, std::vector<double>(sums.size(), 1), 1e-5);

        const QVariant zone = QVariant::fromValue(features("Polygon?crs=EPSG:32633", {{rectangle(0, 0, 4800, 4800)}}));
        CHS_SUCCEEDS(runAlgorithm(
            "predictfeatures", {{"MODEL", scratch("soil.gpkg")}, {"INPUT", zone}, {"OUTPUT", scratch("shares.gpkg")}}));
        const std::vector<double> truth = cells(96, patchAt).values;
        const double sd = fieldOf(scratch("shares.gpkg"), "sd_clay").at(0);
        // Only the borders are in doubt, so it is well below that of a simple random sample.
        QVERIFY2(sd < 0.75 * std::sqrt(0.42 * 0.58 / 150), qPrintable(QString::number(sd)));
        CHS_NEAR(fieldOf(scratch("shares.gpkg"), "share_clay").at(0),
                 static_cast<double>(std::ranges::count(truth, forest)) / 96 / 96, 3 * sd);
    }

    void aGapInAPalettedMapGetsItsCodesAndColours() {
        const auto hidden = [](double x, double y) { return std::hypot(x - 2000, y - 1300) < 500; };
        const QString map =
            translated(cells(32, [&](double x, double y) { return hidden(x, y) ? 0 : patchAt(x, y); }).save("raw.tif"),
                       "paletted.tif", "-ot Byte -a_nodata 0");
        const GDALColorEntry green{20, 120, 40, 255};
        {
            GDALColorTable colours;
            colours.SetColorEntry(crops, &green);
            colours.SetColorEntry(forest, &green);
            const Dataset file = openAs(GDAL_OF_RASTER | GDAL_OF_UPDATE, map);
            GDALSetRasterColorTable(GDALGetRasterBand(file.get(), 1), GDALColorTable::ToHandle(&colours));
        }
        CHS_SUCCEEDS(runAlgorithm("fillgaps", {{"INPUT", map}, {"OUTPUT_MEAN", scratch("filled.tif")}}));
        const std::vector<double> filled = Raster::load(scratch("filled.tif")).values;
        const std::vector<double> truth = cells(32, patchAt).values;
        QVERIFY(std::inner_product(filled.begin(), filled.end(), truth.begin(), 0, std::plus(), std::not_equal_to()) <=
                3);
        const Dataset file = openAs(GDAL_OF_RASTER, scratch("filled.tif"));
        GDALColorTableH colours = GDALGetRasterColorTable(GDALGetRasterBand(file.get(), 1));
        QVERIFY(colours != nullptr);
        QCOMPARE(GDALGetColorEntry(colours, forest)->c2, green.c2);
    }

    void rainIsKnownByItsZerosUnlessTheKindIsSet() {
        const QVariantMap gauges{
            {"INPUT", samples("mm:double", [](double x, double y) { return 8 * std::max(warmth(x, y) - 10.5, 0.0); })},
            {"FIELD", "mm"},
            {"OUTPUT_MEAN", scratch("rain.tif")}};
        const Outcome found = runAlgorithm("interpolate", gauges);
        CHS_MATCHES(found.log, "taken as amounts");
        QVERIFY(std::ranges::min(Raster::load(scratch("rain.tif")).values) >= 0);
        CHS_SUCCEEDS(runAlgorithm("interpolate", gauges + QVariantMap{{"KIND", 0}}));
        QVERIFY(std::ranges::min(Raster::load(scratch("rain.tif")).values) < 0);
    }
};

CHS_PLUGIN_SUITE(TestSuitabilityTool)
#include "test_suitability_tool.moc"
