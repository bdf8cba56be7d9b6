// Series that are too long to hold as they are read: packed tables and spooled stacks.
#include "core/api/spool.h"
#include "plugin/input/packed_field.h"
#include "tests/plugin/harness.h"

#include <cmath>
#include <numeric>

using namespace chs;
using namespace chs::plugin;
using namespace chs::test;

namespace {

constexpr std::size_t largeCells = 1100000;

// Two of these are more than is read at once. Its first column holds 7.
QString large() {
    static const QString path = Raster{.columns = 1100, .rows = 1000, .values = {}}
                                    .fill([](double x, double /*y*/) { return x < 500100 ? 7 : x - 500000; })
                                    .save("large.tif");
    return path;
}

// Of the first two cells in each of two layers.
std::vector<double> corners(const std::shared_ptr<const Spool>& spool) {
    if (!spool || spool->size() != 2 * largeCells) {
        return {};
    }
    const std::vector<double> first = spool->read(0, 2);
    const std::vector<double> second = spool->read(largeCells, 2);
    return {first[0], first[1], second[0], second[1]};
}

} // namespace

class TestLongSeries : public QObject {
    Q_OBJECT

private slots:
    void aPackedFieldIsReadAsAWholeOne_data() {
        QTest::addColumn<QString>("usual");
        QTest::addColumn<QString>("last");
        QTest::addColumn<QString>("options");
        QTest::newRow("numbers") << "%1.5"
                                 << "NA"
                                 << "";
        QTest::newRow("the last row tells the mark") << "%1,250"
                                                     << "0,250"
                                                     << "";
        QTest::newRow("one limit") << "%1.25"
                                   << "<0.5"
                                   << "";
        QTest::newRow("one word") << "%1"
                                  << "trace"
                                  << "";
        QTest::newRow("one word, ignored") << "%1"
                                           << "M"
                                           << "ignore=M";
        QTest::newRow("an ignored limit") << "<%1"
                                          << "7"
                                          << "ignore='<100'";
        QTest::newRow("classes") << "class %1"
                                 << "a"
                                 << "present=a";
        QTest::newRow("an amount among truths") << "yes"
                                                << "1.1"
                                                << "";
        QTest::newRow("overflow") << "2e%1"
                                  << "2e-300"
                                  << "";
    }

    void aPackedFieldIsReadAsAWholeOne() {
        QFETCH(QString, usual);
        QFETCH(QString, last);
        QFETCH(QString, options);
        QgsFields fields;
        fields.append(QgsField("v", compat::textType));
        const VariableOptions given = parseOptions(options, Role::Response);
        PackedField packed(fields.at(0), given);
        std::vector<QgsFeature> rows;
        for (int i = 0; i <= 45000; ++i) {
            const QString text = i < 45000 ? QString(usual).replace("%1", QString::number(100 + i / 60)) : last;
            rows.emplace_back(i + 1).setAttributes(QVector<QVariant>{text});
            packed.add(i + 1, text);
        }
        const FieldValues whole = fieldValues(rows, fields, 0, given);
        const FieldValues parts = packed.values();
        CHS_NEAR(parts.values, whole.values, 0);
        QVERIFY(whole.limits.empty() ? parts.limits.empty() : largestDifference(parts.limits, whole.limits) == 0);
        QCOMPARE(parts.sides, whole.sides);
        QCOMPARE(parts.words, whole.words);
        QCOMPARE(parts.notNumeric.section("option", 0, 0), whole.notNumeric.section("option", 0, 0));
        QCOMPARE(packed.ignoredWords(), ignoredWords(rows, fields, 0, given));
    }

    void aLongTableHoldsEachPlaceOnce() {
        const QString path = writeFile("places.csv", "x,y,day,v,error\n"
                                                     "500050,5000050,2020-01-02,1,0.1\n"
                                                     "500250,5000050,2020-01-03,,0.2\n"
                                                     "500150,5000150,2020-01-01,3,0.3\n"
                                                     "500350,5000250,2020-01-01,4,0.4\n"
                                                     "500350,5000250,,5,0.5\n"
                                                     "500150,5000150,2020-01-02,6,0.6\n"
                                                     "500050,5000050,2020-01-01,7,0.7\n");
        const QVariant mask = QVariant::fromValue(features("Polygon?crs=EPSG:32633", {{rectangle(100, 100, 90, 90)}}));
        const Outcome read =
            readInputs(response(path, "", "crs=EPSG:32633;time=day;sd=error") + QVariantMap{{"MASK", mask}});
        CHS_SUCCEEDS(read);
        const Dating& dating = read.request.datings.responses[0];
        QCOMPARE(read.response().ids, (std::vector<long long>{1, 3, 4}));
        QCOMPARE(dating.places, (std::vector{0, 1, 2, 1, 0}));
        QCOMPARE(dating.times.size(), 2U);
        QCOMPARE(dating.steps, (std::vector{1, 0, 0, 1, 0}));
        CHS_NEAR(read.response().values, (std::vector<double>{1, NAN, 4, NAN, 7}), 0);
        CHS_NEAR(read.response().knownSd, (std::vector{0.1, 0.3, 0.4, 0.6, 0.7}), 0);
        CHS_MATCHES(read.log, "3 point.*3 used; skipped .no value: 2, masked: 2");

        // As many values as places, but in another order.
        const QString turned = writeFile("turned.csv", "x,y,day,v\n500150,5000150,2020-01-01,\n"
                                                       "500050,5000050,2020-01-01,1\n500150,5000150,2020-01-02,2\n");
        CHS_NEAR(readInputs(response(turned, "v", "crs=EPSG:32633;time=day") + QVariantMap{{"MASK", mask}})
                     .response()
                     .values,
                 (std::vector<double>{1, NAN}), 0);
    }

    void aWideTableKeepsEachRowsOwnError() {
        const QString path =
            writeFile("wide.csv", "2020,2021,error,lon,lat\n1,2,0.1,15,45\n,,0.2,16,45\n<5,,0.3,15,46\n");
        const Outcome read = readInputs(response(path, "all", "sd=error"));
        CHS_SUCCEEDS(read);
        CHS_NEAR(read.response().values, (std::vector<double>{1, 5, 2, NAN}), 0);
        CHS_NEAR(read.response().knownSd, (std::vector{0.1, 0.3, 0.1, 0.3}), 0);
        QVERIFY(read.response().censoring.at(1) == Censoring::Below);
    }

    void tablesOfOneDateEachShareTheirPlaces() {
        const Outcome read =
            readInputs({{"RESPONSES", QVariantList{writeFile("june.csv", "lon,lat,v\n15,45,1\n16,45,2\n15,46,3\n"),
                                                   writeFile("may.csv", "lon,lat,v\n15,46,4\n16,46,5\n")}},
                        {"RESPONSE_VARIABLES", "1,v,time=2020-06,2,v,time=2020-05"}});
        CHS_SUCCEEDS(read);
        QCOMPARE(read.response().shapes.size(), 4U);
        QCOMPARE(read.request.datings.responses[0].places, (std::vector{0, 1, 2, 2, 3}));
        QCOMPARE(read.request.datings.responses[0].steps, (std::vector{1, 1, 1, 0, 0}));
    }

    void aLongStackIsReadInParts() {
        const Outcome read = readInputs(response(translated(large(), "large.vrt", "-b 1 -b 1"), "all", "ignore=7"));
        CHS_SUCCEEDS(read);
        CHS_NEAR(corners(read.request.datings.responses[0].spool), (std::vector<double>{NAN, 150, NAN, 150}), 0);
        QCOMPARE(read.response().values.size(), largeCells);
        CHS_MATCHES(read.log, "2,?198,?000 used; skipped .ignored: 2,?000");
    }

    void soAreItsErrorsAndSizes() {
        const QString path = translated(large(), "three.vrt", "-b 1 -b 1 -b 1");
        const Outcome errors = readInputs(response(path, "all", "sd=3"));
        CHS_SUCCEEDS(errors);
        QCOMPARE(errors.request.datings.responses[0].times.size(), 3U);
        QCOMPARE(errors.request.datings.responses[0].knownSdSpool->read(3 * largeCells - 1, 1), std::vector{3.0});
        QVERIFY(errors.response().knownSd.empty() && errors.response().noise == Noise::Known);
        const Outcome trials = readInputs(response(path, "all", "trials=band 3"));
        CHS_SUCCEEDS(trials);
        CHS_NEAR(corners(trials.request.datings.responses[0].sizeSpool), (std::vector<double>{7, 150, 7, 150}), 0);
        QVERIFY(trials.response().sizes.empty());
    }

    void filesOfOneDateEachGoToASpool() {
        const QString twice = translated(large(), "twice.vrt", "-scale 0 1 0 2");
        const Outcome read =
            readInputs({{"RESPONSES", QVariantList{twice, large()}},
                        {"RESPONSE_VARIABLES", "1,1,time=2020-06;sd=2;ignore=14,2,1,time=2020-05;sd=1"}});
        CHS_SUCCEEDS(read);
        const Dating& dating = read.request.datings.responses[0];
        QCOMPARE(dating.steps, (std::vector{1, 0}));
        CHS_NEAR(corners(dating.spool), (std::vector<double>{NAN, 300, 7, 150}), 0);
        CHS_NEAR(corners(dating.knownSdSpool), (std::vector<double>{2, 2, 1, 1}), 0);
        QCOMPARE(read.response().values.size(), largeCells);
    }

    // A cell that has its first value in the last part must become a polygon too.
    void cellsThatArePolygonsGoToASpool() {
        constexpr int side = 100;
        constexpr int times = 211;
        std::vector<double> values(std::size_t{times} * side * side, 1);
        for (int t = 0; t < times; ++t) {
            values[std::size_t{side} * side * t] = t + 1 < times ? NAN : 5;
            values[std::size_t{side} * side * t + 1] = NAN;
        }
        std::vector<double> days(times);
        std::iota(days.begin(), days.end(), 0);
        std::vector<double> uneven(side);
        std::ranges::generate(uneven, [k = 0.0]() mutable { return 10 + 0.01 * std::pow(++k, 1.5); });
        const Outcome read = readInputs(response(netcdf("uneven.nc", {{"time", times}, {"lat", side}, {"lon", side}},
                                                        {{"time", {"time"}, days, {{"units", "days since 2000-01-01"}}},
                                                         {"lat", {"lat"}, uneven, {{"units", "degrees_north"}}},
                                                         {"lon", {"lon"}, uneven, {{"units", "degrees_east"}}},
                                                         {"tas", {"time", "lat", "lon"}, values}}),
                                                 "all"));
        CHS_SUCCEEDS(read);
        const std::size_t kept = side * side - 1;
        QCOMPARE(read.response().shapes.size(), kept);
        const Spool& spool = *read.request.datings.responses[0].spool;
        QCOMPARE(spool.size(), times * kept);
        QCOMPARE(std::ranges::count(spool.read((times - 1) * kept, kept), 5.0), 1);
    }

    void theKnownCellsOfASpooledStackAreThoseOfEachDate() {
        const QString path = translated(large(), "days.vrt", "-b 1 -b 1 -scale_1 0 1 0 1 -scale_2 0 1 0 2");
        CHS_SUCCEEDS(runAlgorithm("fit", response(path, "all") + QVariantMap{{"KEEP_KNOWN", true},
                                                                             {"TEMPLATE", large()},
                                                                             {"KNOT_SPACING", 30000},
                                                                             {"OUTPUT_MEAN", scratch("kept.tif")}}));
        CHS_NEAR(Raster::load(scratch("kept.tif"), 1).values, Raster::load(path, 1).values, 0);
        CHS_NEAR(Raster::load(scratch("kept.tif"), 2).values, Raster::load(path, 2).values, 0);
    }
};

CHS_PLUGIN_SUITE(TestLongSeries)
#include "test_long_series.moc"
