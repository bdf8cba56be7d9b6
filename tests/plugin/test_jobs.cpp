// The simple tools finish their jobs: images, fields, contours, masks, study areas, limits, reports and next samples.
#include "tests/plugin/harness.h"

#include "plugin/input/gdal_access.h"

#include <qgsmultibandcolorrenderer.h>
#include <qgsrasterlayer.h>

#include <QRegularExpression>

#include <cmath>
#include <numbers>

using namespace chs;
using namespace chs::plugin;
using namespace chs::test;

namespace {

// In metres from the lower left corner of the hills.
double lead(double x, double y) {
    return 100 + 40 * std::sin(x / 260) * std::cos(y / 310) + x / 40;
}

Point place(int k) {
    return {1600 * std::fmod(0.5 + 0.7548776662 * k, 1), 1600 * std::fmod(0.5 + 0.5698402910 * k, 1)};
}

// Those for which `wanted` holds, with coordinates under names that are not known as such.
QString soil(
    const QString& name, const std::function<bool(Point)>& wanted = [](Point) { return true; }) {
    QByteArray text = "Hoch,Rechts,Pb,Zn\n";
    for (int k = 0; k < 120; ++k) {
        if (const Point at = place(k); wanted(at)) {
            text += QStringLiteral("%1,%2,%3,%4\n")
                        .arg(5000000 + at.y, 0, 'f')
                        .arg(500000 + at.x, 0, 'f')
                        .arg(lead(at.x, at.y) + 4 * std::sin(k * k))
                        .arg(k % 9 == 0 ? QString() : QString::number(1000 - 5 * lead(at.y, at.x)))
                        .toUtf8();
        }
    }
    return writeFile(name, text);
}

Outcome interpolate(const QString& table, const QVariantMap& more) {
    return runAlgorithm("interpolate", QVariantMap{{"INPUT", table},
                                                   {"FIELD", "Pb"},
                                                   {"X_FIELD", "Rechts"},
                                                   {"Y_FIELD", "Hoch"},
                                                   {"INPUT_CRS", "EPSG:32633"}} +
                                           more);
}

Raster cells(int count, const std::function<double(double, double)>& value) {
    const double side = 1600.0 / count;
    Raster raster{count, count, {500000, side, 0, 5001600, 0, -side}, QStringLiteral("EPSG:32633"), {}};
    return raster.fill([&](double x, double y) { return value(x - 500000, y - 5000000); });
}

QVariant polygon(const QString& wkt) {
    return QVariant::fromValue(features("Polygon?crs=EPSG:32633", {{wkt}}));
}

QString stack(const QString& name, const std::vector<Raster>& bands, const QStringList& names = {},
              const char* unit = "") {
    QString copy =
        translated(bands.front().save("band.tif"), name, QStringLiteral("-b 1 ").repeated(bands.size()).trimmed());
    const Dataset file = openAs(GDAL_OF_RASTER | GDAL_OF_UPDATE, copy);
    for (int k = 0; k < std::ssize(bands); ++k) {
        Raster own = bands[k];
        GDALRasterBandH band = GDALGetRasterBand(file.get(), k + 1);
        GDALSetDescription(band, names.value(k).toUtf8().constData());
        GDALSetRasterUnitType(band, unit);
        if (GDALRasterIO(band, GF_Write, 0, 0, own.columns, own.rows, own.values.data(), own.columns, own.rows,
                         GDT_Float64, 0, 0) != CE_None) {
            return {};
        }
    }
    return copy;
}

QStringList ofEachBand(const QString& path, const std::function<const char*(GDALRasterBandH)>& text) {
    const Dataset file = openAs(GDAL_OF_RASTER, path);
    QStringList texts;
    for (int k = 1; k <= GDALGetRasterCount(file.get()); ++k) {
        texts << QString::fromUtf8(text(GDALGetRasterBand(file.get(), k)));
    }
    return texts;
}

double figureIn(const QString& text, const QString& pattern) {
    return QRegularExpression(pattern).match(text).captured(1).toDouble();
}

bool inCloud(double x, double y) {
    return x > 600 && x < 900 && y > 500 && y < 800;
}

} // namespace

class TestJobs : public QObject {
    Q_OBJECT

private slots:
    void anImageKeepsItsNamesUnitsAndColours() {
        const QStringList names{"B2 blue", "B3 green", "B4 red", "B5 red edge"};
        std::vector<Raster> bands;
        for (const double gain : {1, 2, 3, 30}) {
            bands.push_back(cells(16, [gain](double x, double y) { return gain * lead(x + 50 * gain, y); }));
        }
        CHS_SUCCEEDS(runAlgorithm("downscale", {{"INPUT", stack("image.tif", bands, names, "W/m2")},
                                                {"OUTPUT_MEAN", scratch("sharp.tif")},
                                                {"OUTPUT_SD", scratch("sharp_sd.tif")},
                                                {"OUTPUT_MODEL", scratch("image.gpkg")}}));
        CHS_SUCCEEDS(
            runAlgorithm("predictraster", {{"MODEL", scratch("image.gpkg")}, {"OUTPUT_MEAN", scratch("again.tif")}}));
        for (const char* file : {"sharp.tif", "sharp_sd.tif", "again.tif"}) {
            QCOMPARE(ofEachBand(scratch(file), GDALGetDescription), names);
            QCOMPARE(ofEachBand(scratch(file), GDALGetRasterUnitType).last(), "W/m2");
        }
        const QgsRasterLayer layer(scratch("sharp.tif"));
        const auto* picture = dynamic_cast<const QgsMultiBandColorRenderer*>(layer.renderer());
        QVERIFY(picture != nullptr);
        QCOMPARE((QList{picture->redBand(), picture->greenBand(), picture->blueBand()}), (QList{3, 2, 1}));
        CHS_NEAR(picture->redContrastEnhancement()->maximumValue() / std::ranges::max(bands[2].values), 1.0, 0.05);
        CHS_MATCHES(readFile(scratch("sharp_sd.qml")), "suffix=\" W/m2\"");
    }

    void eachFieldGivesTheBandThatItWouldAlone() {
        const QString table = soil("soil.csv");
        const QVariantMap grid{{"TEMPLATE", cells(16, lead).save("grid.tif")}};
        CHS_SUCCEEDS(interpolate(table, grid + QVariantMap{{"FIELD", "Pb;Zn"},
                                                           {"OUTPUT_MEAN", scratch("both.tif")},
                                                           {"OUTPUT_REPORT", scratch("both.html")}}));
        QCOMPARE(ofEachBand(scratch("both.tif"), GDALGetDescription), (QStringList{"Pb", "Zn"}));
        CHS_SUCCEEDS(interpolate(table, grid + QVariantMap{{"FIELD", "Zn"}, {"OUTPUT_MEAN", scratch("zinc.tif")}}));
        CHS_NEAR(Raster::load(scratch("both.tif"), 2).values, Raster::load(scratch("zinc.tif")).values, 0.01);
        CHS_MATCHES(readFile(scratch("both.html")), "(?s)<h1>Pb: fit report.*<h1>Zn: fit report");
        CHS_REFUSES(interpolate(table, {{"FIELD", "Pb;Zn"}, {"OUTPUT_MODEL", scratch("both.gpkg")}}),
                    "Choose one field");
    }

    void contoursAreHeightsAllAlong() {
        // The mean along each ring would say nothing of the shape of the hill.
        QList<QVariantList> rings;
        for (int radius = 100; radius <= 1100; radius += 100) {
            QStringList vertices;
            for (int k = 0; k <= 90; ++k) {
                const double angle = k % 90 * std::numbers::pi / 45;
                vertices << QStringLiteral("%1 %2 %3")
                                .arg(500800 + radius * std::cos(angle), 0, 'f')
                                .arg(5000800 + radius * std::sin(angle) * 1.5, 0, 'f')
                                .arg(500 - radius * radius / 4000.0);
            }
            rings.append(QVariantList{QString("LINESTRING Z(" + vertices.join(u',') + ')')});
        }
        const Raster hill = cells(
            32, [](double x, double y) { return 500 - (std::pow(x - 800, 2) + std::pow((y - 800) / 1.5, 2)) / 4000; });
        const Outcome run =
            runAlgorithm("interpolate", {{"INPUT", QVariant::fromValue(features("LineStringZ?crs=EPSG:32633", rings))},
                                         {"TEMPLATE", hill.save("hill.tif")},
                                         {"OUTPUT_MEAN", scratch("heights.tif")}});
        CHS_MATCHES(run.log, "point\\(s\\) along 11 line");
        CHS_NEAR(Raster::load(scratch("heights.tif")).values, hill.values, 1);
    }

    void aRasterMasksOnAnyGrid_data() {
        QTest::addColumn<QString>("mask");
        const QString same = cells(16, inCloud).save("same.tif");
        QTest::newRow("the same") << same;
        QTest::newRow("finer, with specks that miss the centres")
            << cells(64, [](double x, double y) {
                   return inCloud(x, y) && std::fmod(x, 100) < 25 ? 8 : 0;
               }).save("specks.tif");
        QTest::newRow("in degrees") << warped(same, "degrees.tif", "-t_srs EPSG:4326 -ts 16 16");
    }

    void aRasterMasksOnAnyGrid() {
        QFETCH(QString, mask);
        const Raster clouded = cells(16, [](double x, double y) { return inCloud(x, y) ? 255 : lead(x, y); });
        const Outcome run = runAlgorithm(
            "fillgaps",
            {{"INPUT", clouded.save("clouded.tif")}, {"MASK", mask}, {"OUTPUT_MEAN", scratch("clear.tif")}});
        CHS_MATCHES(run.log, "247 used; skipped \\(masked: 9\\)");
        CHS_NEAR(Raster::load(scratch("clear.tif")).values, cells(16, lead).values, 1);
    }

    void eachDateHasItsOwnClouds() {
        const auto later = [](double x, double y) { return inCloud(x - 500, y + 300); };
        const QString days = stack("days.tif",
                                   {cells(16, [](double x, double y) { return inCloud(x, y) ? 255 : lead(x, y); }),
                                    cells(16, [&](double x, double y) { return later(x, y) ? 255 : lead(x, y) + 5; })},
                                   {"2021-05-01", "2021-05-02"});
        const QString mask = stack("clouds.tif", {cells(16, inCloud), cells(16, later)});
        const Outcome run =
            runAlgorithm("fillgaps", {{"INPUT", days}, {"MASK", mask}, {"OUTPUT_MEAN", scratch("clear.tif")}});
        CHS_MATCHES(run.log, "masked: 18");
        CHS_NEAR(Raster::load(scratch("clear.tif")).values, cells(16, lead).values, 1);
        CHS_REFUSES(runAlgorithm("fillgaps",
                                 {{"INPUT", days}, {"BAND", 1}, {"MASK", mask}, {"OUTPUT_MEAN", scratch("no.tif")}}),
                    "has 2 bands");
    }

    void wideGapsStayEmpty() {
        const auto land = [](double x, double y) { return x > 1100 ? std::nan("") : lead(x, y); };
        // A stripe that runs out to the sea is filled too.
        const Raster gappy = cells(16, [&](double x, double y) {
            return inCloud(x, y) || std::abs(y - 1250) < 1 ? std::nan("") : land(x, y);
        });
        CHS_SUCCEEDS(runAlgorithm(
            "fillgaps", {{"INPUT", gappy.save("coast.tif")}, {"WIDEST_GAP", 3}, {"OUTPUT_MEAN", scratch("land.tif")}}));
        CHS_NEAR(Raster::load(scratch("land.tif")).values, cells(16, land).values, 1);
    }

    void everyToolMapsALimitInAStudyArea() {
        const QString grid = cells(16, lead).save("grid.tif");
        const QVariantMap asked{{"CLIP", polygon(rectangle(210, 210, 780, 1180))},
                                {"THRESHOLD", 110},
                                {"OUTPUT_MEAN", scratch("mean.tif")},
                                {"OUTPUT_PROBABILITY", scratch("chance.tif")}};
        const QVariantMap table{{"INPUT", soil("soil.csv")}, {"FIELD", "Pb"},    {"X_FIELD", "Rechts"},
                                {"Y_FIELD", "Hoch"},         {"TEMPLATE", grid}, {"INPUT_CRS", "EPSG:32633"}};
        const QMap<QString, QVariantMap> jobs{
            {"downscale", {{"INPUT", cells(8, lead).save("coarse.tif")}, {"TEMPLATE", grid}}},
            {"fillgaps", {{"INPUT", grid}, {"MASK", polygon(rectangle(600, 500, 300, 300))}}},
            {"interpolate", table},
            {"mergestations", table + QVariantMap{{"GRID", grid}}}};
        const Raster inside = cells(16, [](double x, double y) { return x > 200 && x < 1000 && y > 200 && y < 1400; });
        const Raster truth = cells(16, lead);
        for (auto job = jobs.begin(); job != jobs.end(); ++job) {
            CHS_SUCCEEDS(runAlgorithm(job.key(), job.value() + asked));
            const std::vector<double> chance = Raster::load(scratch("chance.tif")).values;
            for (std::size_t i = 0; i < chance.size(); ++i) {
                QCOMPARE(std::isfinite(chance[i]), inside.values[i] == 1);
                QVERIFY(
                    !(std::abs(truth.values[i] - 110) > 10 && std::abs(chance[i] - (truth.values[i] > 110)) > 0.05));
            }
            CHS_MATCHES(readFile(scratch("chance.qml")), "color=\"#67000d\"");
        }
    }

    void theReportOfPointsGivesTheirSkillAndNugget() {
        const QString table = soil("soil.csv");
        CHS_SUCCEEDS(interpolate(table, {{"OUTPUT_REPORT", scratch("points.html")}}));
        const QString page = readFile(scratch("points.html"));
        CHS_MATCHES(page, "<title>Pb: fit report");
        // The noise has a variance of 8, and the values one of about 700.
        const double ours = figureIn(page, "This model: R² is ([0-9.]+[0-9])");
        QVERIFY(ours > 0.97 && ours < 1 - 8 / 900.0);
        QVERIFY(figureIn(page, "Inverse distance weighting: R² is ([0-9.]+[0-9])") < ours);
        CHS_NEAR(figureIn(page, "nugget is ([0-9.]+[0-9])"), 8.0, 3);
    }

    void nextSamplesGoWhereThereAreNone() {
        const auto sampled = [](Point at) { return at.x < 1000 || at.y < 1000; };
        CHS_SUCCEEDS(interpolate(soil("corner.csv", sampled), {{"OUTPUT_MODEL", scratch("corner.gpkg")}}));
        const QVariantMap asked{{"MODEL", scratch("corner.gpkg")}, {"COUNT", 3}, {"OUTPUT", scratch("next.gpkg")}};
        const auto sites = [](const char* field) { return fieldOf(scratch("next.gpkg"), field); };
        CHS_SUCCEEDS(runAlgorithm("nextsamples", asked));
        QCOMPARE(sites("rank"), (std::vector<double>{1, 2, 3}));
        QVERIFY(sites("x")[0] > 501000 && sites("y")[0] > 5001000);
        QVERIFY(std::hypot(sites("x")[0] - sites("x")[1], sites("y")[0] - sites("y")[1]) > 150);
        QVERIFY(std::ranges::is_sorted(sites("gain")) && sites("gain")[0] > 0.1);

        CHS_SUCCEEDS(runAlgorithm(
            "nextsamples", asked + QVariantMap{{"CLIP", polygon(rectangle(0, 0, 900, 900))}, {"THRESHOLD", 110}}));
        for (std::size_t k = 0; k < 3; ++k) {
            const Point at{sites("x")[k] - 500000, sites("y")[k] - 5000000};
            QVERIFY(at.x > 0 && at.x < 900 && at.y > 0 && at.y < 900);
            CHS_NEAR(lead(at.x, at.y), 110.0, 10);
        }
    }

    void aModelsInputNamesTheField() {
        const QVariantMap table = response(soil("soil.csv"), "", "x=Rechts;y=Hoch;crs=EPSG:32633");
        QCOMPARE(readInputs(table + QVariantMap{{"RESPONSE_FIELD", "Zn"}}).request.responses.at(0).label, "Zn");
    }
};

CHS_PLUGIN_SUITE(TestJobs)
#include "test_jobs.moc"
