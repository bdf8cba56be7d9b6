// Figures of zones, as a user gives them: transfer, margins of error, class maps, bands and clipping.
#include "tests/plugin/harness.h"

#include <cmath>
#include <numeric>

using namespace chs;
using namespace chs::plugin;
using namespace chs::test;

namespace {

double sumOf(const std::vector<double>& values) {
    return std::accumulate(values.begin(), values.end(), 0.0,
                           [](double sum, double v) { return std::isnan(v) ? sum : sum + v; });
}

// Sixteen squares of 400 m.
QVariant census() {
    QList<QVariantList> rows;
    for (int k = 0; k < 16; ++k) {
        const int row = k / 4;
        const int people = 1000 + 300 * (k % 4) + 70 * (k * k % 5);
        rows.append({rectangle(400 * (k % 4), 400 * row, 400, 400), people,
                     k % 5 == 0 ? QStringLiteral("<5") : QString::number(5 + k), k == 3 ? -666666666 : 30 + k, 16.45});
    }
    return QVariant::fromValue(features(
        "Polygon?crs=EPSG:32633&field=people:integer&field=cases:string&field=ageE:double&field=ageM:double", rows));
}

} // namespace

class TransferTest : public QObject {
    Q_OBJECT

private slots:
    void movesRealPeopleInOneStep() {
        const QString path = scratch("people.gpkg");
        const Outcome outcome =
            runAlgorithm("transfer", {{"INPUT", sample("neighbourhoods.gpkg")},
                                      {"FIELDS", "people"},
                                      {"TARGET", converted(sample("tracts.gpkg"), "tracts.gpkg", "-t_srs EPSG:4326")},
                                      {"OUTPUT", path}});
        CHS_SUCCEEDS(outcome);
        const double total = sumOf(fieldOf(sample("neighbourhoods.gpkg"), "people"));
        CHS_NEAR(sumOf(fieldOf(path, "people")), total, 0.01);
        CHS_MATCHES(outcome.log, QStringLiteral("'people', as a count: %1 in, %1 out").arg(total));
        const std::vector<double> lower = fieldOf(path, "people_lower");
        QVERIFY(*std::ranges::min_element(lower) >= 0);
    }

    void readsLimitsCodesAndMargins() {
        const QString path = scratch("moved.gpkg");
        const QVariant targets = QVariant::fromValue(features(
            "Polygon?crs=EPSG:32633&field=people:string",
            {{rectangle(0, 0, 400, 400), "a"}, {rectangle(400, 0, 800, 400), "b"}, {rectangle(9000, 0, 10, 10), "c"}}));
        const QVariantMap given{{"INPUT", census()},     {"FIELDS", QStringList{"cases"}},
                                {"MEAN_FIELDS", "ageE"}, {"POPULATION_FIELD", "people"},
                                {"MARGIN_SUFFIX", "M"},  {"TARGET", targets},
                                {"OUTPUT", path}};
        const Outcome outcome = runAlgorithm("transfer", given);
        CHS_SUCCEEDS(outcome);
        CHS_MATCHES(outcome.warnings, "1 lie outside the source zones");
        CHS_MATCHES(outcome.warnings, "The rest lies outside the targets");
        CHS_MATCHES(outcome.warnings, "'ageE' has no value in 1 zone");
        QVERIFY(fieldOf(path, "cases")[0] > 0 && fieldOf(path, "cases_upper")[0] <= 4);
        CHS_NEAR(fieldOf(path, "cases")[1], 13, 1e-9);
        CHS_NEAR(fieldOf(path, "cases_sd")[1], 0, 1e-9);
        CHS_NEAR(fieldOf(path, "ageE")[1], (31 * 1370 + 32 * 1880) / 3250.0, 1e-6);
        CHS_NEAR(fieldOf(path, "ageE_sd")[0], 10, 0.01);
        QVERIFY(std::isnan(fieldOf(path, "cases")[2]));

        CHS_REFUSES(runAlgorithm("transfer", given + QVariantMap{{"MEAN_FIELDS", "cases"}}), "'cases' is among both");
        CHS_REFUSES(runAlgorithm("transfer", given + QVariantMap{{"FIELDS", "none"}}), "none.*people");
        CHS_REFUSES(runAlgorithm("transfer", given + QVariantMap{{"MARGIN_SUFFIX", "_moe"}}),
                    "no field such as 'cases_moe'");
        CHS_REFUSES(runAlgorithm("transfer", given + QVariantMap{{"FIELDS", QVariant()}, {"MEAN_FIELDS", QVariant()}}),
                    "No field is chosen");
    }

    void aMarginOfErrorNeedsItsLevel() {
        const Outcome read = readInputs(response(census(), "people", "moe=ageM;level=90"));
        CHS_SUCCEEDS(read);
        CHS_NEAR(read.response().knownSd[0], 10, 0.01);
        CHS_REFUSES(readInputs(response(census(), "people", "moe=ageM")), "level=90");
    }

    void wordsAreClassesAndEachBandIsAPredictor() {
        const QVariant cover = QVariant::fromValue(
            features("Polygon?crs=EPSG:32633&field=use:string",
                     {{rectangle(0, 0, 700, 1600), "town"}, {rectangle(700, 0, 900, 1600), "wood"}}));
        const Outcome read = readInputs(
            response(census(), "people") +
            QVariantMap{{"PREDICTORS",
                         QVariantList{cover, translated(hills().save("hills.tif"), "bands.tif", "-b 1 -b 1 -b 1")}},
                        {"PREDICTOR_VARIABLES", "2,each,"}});
        CHS_SUCCEEDS(read);
        const auto& predictors = read.request.problem.predictors;
        QCOMPARE(predictors.size(), std::size_t{4});
        QCOMPARE(predictors[0].kind, PredictorKind::Categorical);
        CHS_MATCHES(QString::fromStdString(predictors[3].name), "Predictor 4 .*band 3");
    }

    void mapsAreClipped() {
        const QVariantMap given =
            response(census(), "people") + QVariantMap{{"FAMILY", 2},
                                                       {"RESPONSE_VARIABLES", "1,people,exposure=100"},
                                                       {"PRESERVE_TOTALS", true},
                                                       {"CELL_SIZE", 300},
                                                       {"EXTENT", "499400,502400,4999400,5002400"},
                                                       {"CLIP_TO_SOURCES", true},
                                                       {"OUTPUT_MEAN", scratch("mean.tif")},
                                                       {"OUTPUT_TOTAL", scratch("total.tif")},
                                                       {"OUTPUT_MODEL", scratch("model.gpkg")}};
        const auto known = [] {
            return std::ranges::count_if(Raster::load(scratch("mean.tif")).values, [](double v) { return v > 0; });
        };
        const Outcome outcome = runAlgorithm("fit", given);
        CHS_SUCCEEDS(outcome);
        QCOMPARE(outcome.warnings, QString());
        QCOMPARE(known(), 36);
        CHS_NEAR(sumOf(Raster::load(scratch("total.tif")).values), 16 * 1450 + 70 * 30, 0.01);
        const std::vector<double> clipped = Raster::load(scratch("mean.tif")).values;
        CHS_SUCCEEDS(runAlgorithm(
            "predictraster",
            {{"MODEL", scratch("model.gpkg")}, {"CLIP_TO_SOURCES", true}, {"OUTPUT_MEAN", scratch("mean.tif")}}));
        CHS_NEAR(Raster::load(scratch("mean.tif")).values, clipped, 0);
        const QVariant corner =
            QVariant::fromValue(features("Polygon?crs=EPSG:32633", {{rectangle(-100, 10, 500, 200)}}));
        QVERIFY(runAlgorithm("predictraster",
                             {{"MODEL", scratch("model.gpkg")}, {"CLIP", corner}, {"OUTPUT_MEAN", scratch("mean.tif")}})
                    .ok);
        QCOMPARE(known(), 3);
    }
};

CHS_PLUGIN_SUITE(TransferTest)
#include "test_transfer.moc"
