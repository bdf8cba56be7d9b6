// Jobs in which the SD or the mean is easily far off, at the dialogs' defaults, each beside a known truth.
#include "tests/plugin/harness.h"

#include "core/math/rng.h"
#include "plugin/input/gdal_access.h"

#include <gdal_alg.h>
#include <ogrsf_frmts.h>

#include <cmath>
#include <numbers>

using namespace chs;
using namespace chs::test;

namespace {

using Function = std::function<double(double, double)>;

// Over 4.8 km, in metres from the lower left corner.
Raster cells(int count, const Function& value) {
    const double side = 4800.0 / count;
    Raster raster{count, count, {500000, side, 0, 5004800, 0, -side}, QStringLiteral("EPSG:32633"), {}};
    return raster.fill([&](double x, double y) { return value(x - 500000, y - 5000000); });
}

// Waves from 5 km long down to `shortest`, whose heights go as their lengths to the power `smoothness`. The SD is
// near 1.
Function terrain(std::uint64_t seed, double shortest = 100, double smoothness = 0.7) {
    constexpr int count = 200;
    Rng rng(seed, 0);
    std::vector<std::array<double, 4>> waves;
    double squares = 0;
    for (int k = 0; k < count; ++k) {
        const double length = 5000 * std::pow(shortest / 5000, rng.uniform());
        const double angle = 2 * std::numbers::pi * rng.uniform();
        const double rate = 2 * std::numbers::pi / length;
        waves.push_back(
            {rate * std::cos(angle), rate * std::sin(angle), 7 * rng.uniform(), std::pow(length, smoothness)});
        squares += squared(waves.back()[3]) / 2;
    }
    return [waves, squares](double x, double y) {
        double sum = 0;
        for (const auto& [across, along, phase, height] : waves) {
            sum += height * std::cos(across * x + along * y + phase);
        }
        return sum / std::sqrt(squares);
    };
}

QString blockMeans(const Raster& fine, int side, const QString& name) {
    return translated(fine.save("fine_" + name), name,
                      QStringLiteral("-r average -outsize %1 %1").arg(fine.columns / side));
}

QVariant samples(int count, const Function& value) {
    QList<QVariantList> rows;
    for (int k = 0; k < count; ++k) {
        const double x = 4800 * std::fmod(0.5 + 0.7548776662 * k, 1);
        const double y = 4800 * std::fmod(0.5 + 0.5698402910 * k, 1);
        rows.append({QStringLiteral("POINT(%1 %2)").arg(500000 + x, 0, 'f').arg(5000000 + y, 0, 'f'), value(x, y)});
    }
    return QVariant::fromValue(features("Point?crs=EPSG:32633&field=v:double", rows));
}

QVariantMap maps() {
    return {{"OUTPUT_MEAN", scratch("mean.tif")}, {"OUTPUT_SD", scratch("sd.tif")}};
}

// Of the maps that were written last, over the cells that have an SD.
struct Score {
    explicit Score(const Raster& truth, int band = 1) {
        const std::vector<double> means = Raster::load(scratch("mean.tif"), band).values;
        const std::vector<double> sds = Raster::load(scratch("sd.tif"), band).values;
        double count = 0;
        for (std::size_t i = 0; i < means.size(); ++i) {
            if (const double miss = std::abs(means[i] - truth.values.at(i)); sds[i] > 0) {
                ++count;
                error += miss * miss;
                sd += sds[i] * sds[i];
                coverage += miss < 1.96 * sds[i] ? 1 : 0;
                worst = std::max(worst, miss);
            }
        }
        error = std::sqrt(error / count);
        sd = std::sqrt(sd / count);
        coverage /= count;
    }

    double error = 0;
    double sd = 0;
    double coverage = 0;
    double worst = 0;
};

QString contoursOf(const Raster& heights, double interval) {
    const plugin::Dataset source = openAs(GDAL_OF_RASTER, heights.save("heights.tif"));
    const QString path = scratch("contours.gpkg");
    const plugin::Dataset lines(
        GDALCreate(GDALGetDriverByName("GPKG"), qPrintable(path), 0, 0, 0, GDT_Unknown, nullptr));
    OGRLayerH layer =
        GDALDatasetCreateLayer(lines.get(), "lines", GDALGetSpatialRef(source.get()), wkbLineString25D, nullptr);
    GDALContourGenerate(GDALGetRasterBand(source.get(), 1), interval, 0, 0, nullptr, 0, 0, layer, -1, -1, nullptr,
                        nullptr);
    return scratch("contours.gpkg");
}

} // namespace

class TestIntervals : public QObject {
    Q_OBJECT

private slots:
    void theGrainOfASmoothRasterGoesOnWithinItsCells() {
        const Function smooth = terrain(1, 1500, 3);
        Rng rng(2, 0);
        const Raster truth = cells(48, [&](double x, double y) { return smooth(x, y) + 0.03 * rng.normal(); });
        CHS_SUCCEEDS(runAlgorithm(
            "downscale", maps() + QVariantMap{{"INPUT", blockMeans(truth, 2, "grain.tif")}, {"CELL_SIZE", 100}}));
        CHS_NEAR(Score(truth).coverage, 0.94, 0.04);
    }

    void aZonalPatternIsDownscaledAlongItsBands() {
        const Function field = terrain(18, 300, 1);
        const Raster truth = cells(64, [&](double x, double y) { return field(x / 8, y); });
        const Outcome run = runAlgorithm(
            "downscale", maps() + QVariantMap{{"INPUT", blockMeans(truth, 4, "zonal.tif")}, {"CELL_SIZE", 75}});
        CHS_MATCHES(run.log, "drawn out along one direction");
        const Score score(truth);
        CHS_NEAR(score.sd / score.error, 1, 0.4);
    }

    void aStrongPredictorLeavesAnSdLikeTheError() {
        const Raster heights = cells(96, terrain(3));
        const Function rest = terrain(4);
        Raster truth = cells(96, [&](double x, double y) { return 0.1 * rest(x, y); });
        std::ranges::transform(truth.values, heights.values, truth.values.begin(), std::minus());
        CHS_SUCCEEDS(
            runAlgorithm("downscale", maps() + QVariantMap{{"INPUT", blockMeans(truth, 4, "warmth.tif")},
                                                           {"PREDICTORS", QVariantList{heights.save("dem.tif")}}}));
        const Score score(truth);
        CHS_NEAR(score.sd / score.error, 1, 0.4);
    }

    void aPeakedPredictorIsNoSignOfBlur() {
        const Function field = terrain(5, 600, 2);
        const Raster truth = cells(96, field);
        const QString peaked = cells(96, [&](double x, double y) { return std::exp(field(x, y)); }).save("peaked.tif");
        const QString coarse = blockMeans(truth, 4, "exact.tif");
        CHS_SUCCEEDS(
            runAlgorithm("downscale", maps() + QVariantMap{{"INPUT", coarse}, {"PREDICTORS", QVariantList{peaked}}}));
        CHS_NEAR(Raster::load(blockMeans(Raster::load(scratch("mean.tif")), 4, "back.tif")).values,
                 Raster::load(coarse).values, 0.01);
    }

    void theGroundStaysBetweenItsContours_data() {
        QTest::addColumn<double>("plain");
        QTest::newRow("inland") << 3.0;
        QTest::newRow("a coastline at 0 m, which makes the heights look like amounts") << -3.0;
    }

    void theGroundStaysBetweenItsContours() {
        QFETCH(double, plain);
        // Hills fall steeply to a plain, which has no contour.
        const Function hills = terrain(6, 200);
        const Raster truth =
            cells(64, [&](double x, double y) { return std::max(plain, 12 * hills(x, y) + (2400 - x) / 30); });
        CHS_SUCCEEDS(runAlgorithm("interpolate", maps() + QVariantMap{{"INPUT", contoursOf(truth, 20)},
                                                                      {"TEMPLATE", truth.save("ground.tif")}}));
        const Score score(truth);
        QVERIFY2(score.worst < 20, qPrintable(QString::number(score.worst)));
        CHS_NEAR(score.sd / score.error, 1, 0.5);
    }

    void aGridsOwnRoughnessIsNoErrorOfTheStations() {
        const Function ground = terrain(7, 60, 0.4);
        const Raster truth = cells(96, ground);
        const Raster biased = cells(96, [&](double x, double y) { return 1.5 * ground(x, y) + x / 2000; });
        CHS_SUCCEEDS(runAlgorithm("mergestations", maps() + QVariantMap{{"INPUT", samples(120, ground)},
                                                                        {"FIELD", "v"},
                                                                        {"GRID", blockMeans(biased, 4, "biased.tif")},
                                                                        {"TEMPLATE", truth.save("fine.tif")}}));
        CHS_NEAR(Score(truth).coverage, 0.94, 0.05);
    }

    void amountsStayUsualFarFromTheirData() {
        const Function smooth = terrain(8, 300, 1.5);
        const Function amount = [&](double x, double y) { return std::exp(smooth(x, y) - smooth(x / 2, y / 2)); };
        const Raster truth = cells(96, amount);
        const Raster coast = cells(96, [&](double x, double y) { return x < 1500 ? amount(x, y) : missing; });
        CHS_SUCCEEDS(runAlgorithm("fillgaps", maps() + QVariantMap{{"INPUT", coast.save("coast.tif")}, {"KIND", 1}}));
        QVERIFY(std::ranges::max(Raster::load(scratch("mean.tif")).values) < 2 * std::ranges::max(truth.values));
    }

    void datesThatShareNoCellDoNotVouchForThemselves() {
        const Function lasting = terrain(9, 400);
        QVariantList dates;
        std::vector<Raster> truths;
        for (int day = 0; day < 3; ++day) {
            const Function passing = terrain(10 + day, 400);
            truths.push_back(cells(24, [&](double x, double y) { return lasting(x, y) + passing(x, y) / 2; }));
            Raster seen = truths.back();
            for (int i = 0; i < countOf(seen.values); ++i) {
                seen.values[i] = i * 7 % 19 == day ? seen.values[i] : missing;
            }
            dates.append(seen.save(QStringLiteral("day_2021-06-0%1.tif").arg(day + 1)));
        }
        CHS_SUCCEEDS(runAlgorithm(
            "fit",
            maps() + QVariantMap{{"RESPONSES", dates},
                                 {"RESPONSE_VARIABLES", "1,1,time=2021-06-01,2,1,time=2021-06-02,3,1,time=2021-06-03"},
                                 {"TEMPLATE", dates.front()}}));
        const Score score(truths[1], 2);
        CHS_NEAR(score.sd / score.error, 1, 0.5);
    }

    void aClassThatSeparatesCleanlyKeepsItsArea() {
        const Function inside = [](double x, double y) { return std::hypot(x - 1200, y - 1500) < 860 ? 1 : 0; };
        CHS_SUCCEEDS(runAlgorithm("fit", response(samples(150, inside), "v") +
                                             QVariantMap{{"FAMILY", 1},
                                                         {"TEMPLATE", cells(48, inside).save("disc.tif")},
                                                         {"OUTPUT_PROBABILITY", scratch("chance.tif")}}));
        const std::vector<double> chances = Raster::load(scratch("chance.tif")).values;
        CHS_NEAR(Vector::Map(chances.data(), countOf(chances)).mean(), std::numbers::pi * squared(860.0 / 4800), 0.02);
    }

    void aTinyZoneKeepsItsValueAndChangesNothingElse() {
        const Raster truth = cells(48, terrain(13));
        const std::vector<double> means = Raster::load(blockMeans(truth, 6, "zones.tif")).values;
        QList<QVariantList> rows;
        for (int k = 0; k < 64; ++k) {
            const int row = 7 - k / 8;
            // Their digits are those of a code for missing data.
            rows.append({rectangle(600.0 * (k % 8), 600.0 * row, 600, 600), 99999 + means[k] / 4});
        }
        const QVariantMap wanted =
            maps() + QVariantMap{{"TEMPLATE", truth.save("grid.tif")}, {"OUTPUT_MODEL", scratch("m.gpkg")}};
        const auto zones = [&] { return QVariant::fromValue(features("Polygon?crs=EPSG:32633&field=v:double", rows)); };
        CHS_SUCCEEDS(runAlgorithm("fit", response(zones(), "v") + wanted));
        const std::vector<double> sds = Raster::load(scratch("sd.tif")).values;
        rows.append({rectangle(4800, 2000, 20, 20), 100001});
        CHS_SUCCEEDS(runAlgorithm("fit", response(zones(), "v") + wanted));
        CHS_NEAR(Raster::load(scratch("sd.tif")).values, sds, 0.1 * sds.front());
        CHS_SUCCEEDS(runAlgorithm(
            "predictfeatures", {{"MODEL", scratch("m.gpkg")}, {"INPUT", zones()}, {"OUTPUT", scratch("back.gpkg")}}));
        CHS_NEAR(fieldOf(scratch("back.gpkg"), "mean"), fieldOf(scratch("back.gpkg"), "v"), 0.01);
    }

    void zonesOfAmountsKeepTheirValuesAmongZeros() {
        QList<QVariantList> rows;
        for (int k = 0; k < 49; ++k) {
            const int row = k / 7;
            rows.append({rectangle(600.0 * (k % 7), 600.0 * row, 600, 600), k == 17 ? 4.5 : 0.0});
        }
        const QVariant zones = QVariant::fromValue(features("Polygon?crs=EPSG:32633&field=v:double", rows));
        CHS_SUCCEEDS(runAlgorithm("fit", response(zones, "v") + QVariantMap{{"OUTPUT_MODEL", scratch("wet.gpkg")}}));
        CHS_SUCCEEDS(
            runAlgorithm("predictfeatures",
                         {{"MODEL", scratch("wet.gpkg")}, {"INPUT", zones}, {"OUTPUT", scratch("wet_back.gpkg")}}));
        CHS_NEAR(fieldOf(scratch("wet_back.gpkg"), "mean"), fieldOf(scratch("wet_back.gpkg"), "v"), 0.05);
    }

    void scatteredCellsAverageBackInTiles() {
        const Function ground = terrain(16);
        Rng rng(17, 0);
        const Raster few = cells(70, [&](double x, double y) { return rng.uniform() < 0.03 ? ground(x, y) : missing; });
        const Outcome run = runAlgorithm("downscale", maps() + QVariantMap{{"INPUT", few.save("few.tif")}});
        CHS_MATCHES(run.log, "tile");
        const Raster fine = Raster::load(scratch("mean.tif"));
        std::vector<double> back = Raster::load(blockMeans(fine, fine.columns / 70, "few_back.tif")).values;
        std::ranges::transform(back, few.values, back.begin(),
                               [](double own, double given) { return own + 0 * given; });
        CHS_NEAR(back, few.values, 0.02);
    }

    void tractsOfEqualPeopleAreFoundOut() {
        // Each strip is cut into tracts of 1,000 people, whose widths differ.
        QList<QVariantList> tracts;
        QList<QVariantList> zones;
        Rng rng(14, 0);
        for (int strip = 0; strip < 10; ++strip) {
            double x = 0;
            for (int zone = 0; zone < 4; ++zone) {
                const double from = x;
                const double usual = 40 * std::exp(2 * rng.uniform());
                for (int k = 0; k < 5; ++k) {
                    const double width = usual * std::exp(0.7 * rng.normal());
                    tracts.append(QVariantList{rectangle(x, 300.0 * strip, width, 300)});
                    x += width;
                }
                zones.append({rectangle(from, 300.0 * strip, x - from, 300), 5000 + strip + 10 * zone});
            }
        }
        CHS_SUCCEEDS(runAlgorithm(
            "transfer", {{"INPUT", QVariant::fromValue(features("Polygon?crs=EPSG:32633&field=people:integer", zones))},
                         {"FIELDS", QStringList{"people"}},
                         {"TARGET", QVariant::fromValue(features("Polygon?crs=EPSG:32633", tracts))},
                         {"OUTPUT", scratch("tracts.gpkg")}}));
        // By area they would be off by about 600.
        const std::vector<double> people = fieldOf(scratch("tracts.gpkg"), "people");
        CHS_NEAR((Vector::Map(people.data(), countOf(people)).array() - 1000).matrix().norm() / std::sqrt(200), 0, 200);
    }

    void theNextSampleOfATiledModelGoesIntoItsGap() {
        const Function ground = terrain(15);
        const Raster holed = cells(
            480, [&](double x, double y) { return std::hypot(x - 3300, y - 1500) < 500 ? missing : ground(x, y); });
        const Outcome fitted = runAlgorithm("fillgaps", {{"INPUT", holed.save("holed.tif")},
                                                         {"OUTPUT_MEAN", scratch("filled.tif")},
                                                         {"OUTPUT_MODEL", scratch("tiled.gpkg")}});
        CHS_MATCHES(fitted.log, "tile");
        CHS_SUCCEEDS(runAlgorithm("nextsamples",
                                  {{"MODEL", scratch("tiled.gpkg")}, {"COUNT", 1}, {"OUTPUT", scratch("next.gpkg")}}));
        CHS_NEAR(std::hypot(fieldOf(scratch("next.gpkg"), "x").at(0) - 503300,
                            fieldOf(scratch("next.gpkg"), "y").at(0) - 5001500),
                 0, 400);
    }
};

CHS_PLUGIN_SUITE(TestIntervals)
#include "test_intervals.moc"
