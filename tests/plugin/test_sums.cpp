// What adds up in the data adds up in the results: times in a period, fields in a zone, and cells in a larger cell.
#include "tests/plugin/harness.h"

#include <qgsrasterlayer.h>

#include <QDate>

#include <cmath>
#include <numeric>

using namespace chs;
using namespace chs::plugin;
using namespace chs::test;

namespace {

double sumOf(const std::vector<double>& values) {
    return std::accumulate(values.begin(), values.end(), 0.0);
}

// A value between 0 and 1 that has nothing to do with its neighbours.
double scatter(int k, int stream) {
    return 0.5 + std::sin(12.9898 * k * k + 78.233 * (k + 1) * (stream + 1)) / 2;
}

// Sixteen gauges, each of which reads `value` of a date's number, give or take a fifth.
QString gauges(const QString& name, const QStringList& dates, const std::function<double(int)>& value) {
    QByteArray text = "x,y,date,rain\n";
    for (int t = 0; t < dates.size(); ++t) {
        for (int k = 0; k < 16; ++k) {
            const int row = k / 4;
            const double rain = value(t) * (1 + 0.2 * std::sin(k % 4 + 0.7 * row + t) + 0.02 * scatter(k, t));
            text += QStringLiteral("%1,%2,%3,%4\n")
                        .arg(500200 + 400 * (k % 4))
                        .arg(5000200 + 400 * row)
                        .arg(dates[t])
                        .arg(rain)
                        .toUtf8();
        }
    }
    return writeFile(name, text);
}

Outcome fitGauges(const QString& table, const QVariantMap& more = {}) {
    return runAlgorithm("interpolate", QVariantMap{{"INPUT", table},
                                                   {"FIELD", "rain"},
                                                   {"TIME_FIELD", "date"},
                                                   {"INPUT_CRS", "EPSG:32633"},
                                                   {"KIND", 1},
                                                   {"CELL_SIZE", 400},
                                                   {"OUTPUT_MODEL", scratch("rain.gpkg")}} +
                                           more);
}

Outcome ontoBasin(const QString& name, const QVariantMap& more) {
    const QVariant basin = QVariant::fromValue(features("Polygon?crs=EPSG:32633", {{rectangle(300, 300, 900, 700)}}));
    return runAlgorithm("predictfeatures",
                        QVariantMap{{"MODEL", scratch("rain.gpkg")}, {"INPUT", basin}, {"OUTPUT", scratch(name)}} +
                            more);
}

QVariant textOf(const QString& path, const char* field, QgsFeatureId row) {
    return QgsVectorLayer(path).getFeature(row).attribute(QLatin1String(field));
}

// Side by side, from `offset` on each way.
QVariant squares(int count, double side, double offset = 0, const QStringList& fields = {},
                 const std::function<QVariantList(int)>& cells = {}) {
    QList<QVariantList> rows;
    for (int k = 0; k < count * count; ++k) {
        const int row = k / count;
        rows.append(QVariantList{rectangle(offset + side * (k % count), offset + side * row, side, side)} +
                    (cells ? cells(k) : QVariantList()));
    }
    QString definition = QStringLiteral("Polygon?crs=EPSG:32633");
    for (const QString& field : fields) {
        definition += "&field=" + field + ":double";
    }
    return QVariant::fromValue(features(definition, rows));
}

// The sum of these fields of the last transfer, for each target.
std::vector<double> moved(const QStringList& fields) {
    std::vector<double> sum;
    for (const QString& field : fields) {
        const std::vector<double> own = fieldOf(scratch("moved.gpkg"), field);
        sum.resize(own.size());
        std::ranges::transform(sum, own, sum.begin(), std::plus());
    }
    return sum;
}

Outcome transfer(const QVariant& zones, const QVariant& targets, const QVariantMap& fields) {
    return runAlgorithm("transfer",
                        fields + QVariantMap{{"INPUT", zones}, {"TARGET", targets}, {"OUTPUT", scratch("moved.gpkg")}});
}

const QStringList censusFields{"young", "men", "all", "adult", "women", "old"};

QVariantList census(int k) {
    const auto group = [k](int stream) {
        return std::round(40 * std::exp(3 * scatter(k, stream) + std::sin(k / 3.0)));
    };
    const double all = group(0) + group(1) + group(2);
    const double men = std::round(all * (0.2 + 0.6 * scatter(k, 3)));
    return {group(0), men, all, group(1), all - men, group(2)};
}

} // namespace

class TestSums : public QObject {
    Q_OBJECT

private slots:
    void aMonthIsTheSumOfItsDaysAndABrokenOneSaysSo() {
        QStringList days;
        for (QDate day(2021, 2, 1); day <= QDate(2021, 3, 4); day = day.addDays(1)) {
            days << day.toString(Qt::ISODate);
        }
        CHS_SUCCEEDS(fitGauges(gauges("days.csv", days, [](int t) { return 1 + 4 * scatter(t, 0); })));
        CHS_SUCCEEDS(ontoBasin("days.gpkg", {}));
        const std::vector<double> daily = fieldOf(scratch("days.gpkg"), "mean");
        const Outcome months = ontoBasin("months.gpkg", {{"PERIOD", 2}, {"PERIOD_SUM", true}});
        const QString path = scratch("months.gpkg");
        CHS_MATCHES(months.warnings, "incomplete.*: 2021-03 \\(4 of 31 days\\)");
        const std::vector<double> expected{sumOf({daily.begin(), daily.begin() + 28}),
                                           sumOf({daily.begin() + 28, daily.end()})};
        CHS_NEAR(fieldOf(path, "mean"), expected, 1e-6);
        CHS_NEAR(fieldOf(path, "time_share"), (std::vector{1.0, 4 / 31.0}), 1e-12);
        QCOMPARE(textOf(path, "period", 1).toString(), "2021-02");
        QCOMPARE(textOf(path, "period", 2).toString(), "2021-03 (4 of 31 days)");
        QCOMPARE(textOf(path, "time_end", 2).toDate(), QDate(2021, 3, 5));

        CHS_SUCCEEDS(ontoBasin("means.gpkg", {{"PERIOD", 2}}));
        for (const char* field : {"sd", "lower", "upper"}) {
            CHS_NEAR(fieldOf(path, field)[0], 28 * fieldOf(scratch("means.gpkg"), field)[0], 1e-9);
        }
        CHS_SUCCEEDS(
            ontoBasin("limit.gpkg", {{"PERIOD", 2}, {"PERIOD_SUM", true}, {"THRESHOLD", fieldOf(path, "upper")[0]}}));
        CHS_NEAR(fieldOf(scratch("limit.gpkg"), "prob"), (std::vector{0.025, 0.0}), 1e-3);
    }

    void aYearIsTheSumOfItsMonthsWhateverTheirLengths() {
        QStringList months;
        for (int month = 0; month < 15; ++month) {
            months << QDate(2021, 1, 1).addMonths(month).toString("yyyy-MM");
        }
        const QString table = gauges("months.csv", months, [](int t) { return t == 1 ? 400 : 10 + t; });
        CHS_SUCCEEDS(fitGauges(table, {{"OUTPUT_MEAN", scratch("each.tif")}}));
        CHS_SUCCEEDS(fitGauges(table, {{"PERIOD", 4},
                                       {"PERIOD_SUM", true},
                                       {"OUTPUT_MEAN", scratch("years.tif")},
                                       {"OUTPUT_SD", scratch("years_sd.tif")}}));
        std::vector<double> sum(Raster::load(scratch("each.tif")).values.size());
        for (int band = 1; band <= 12; ++band) {
            std::ranges::transform(sum, Raster::load(scratch("each.tif"), band).values, sum.begin(), std::plus());
        }
        CHS_NEAR(Raster::load(scratch("years.tif")).values, sum, 1e-3);
        const QgsRasterLayer years(scratch("years.tif"));
        CHS_MATCHES(years.bandName(1), ": 2021$");
        CHS_MATCHES(years.bandName(2), ": 2022 \\(3 of 12 months\\)$");

        CHS_SUCCEEDS(ontoBasin("each.gpkg", {}));
        CHS_SUCCEEDS(ontoBasin("years.gpkg", {{"PERIOD", 4}, {"PERIOD_SUM", true}}));
        const std::vector<double> each = fieldOf(scratch("each.gpkg"), "mean");
        CHS_NEAR(fieldOf(scratch("years.gpkg"), "mean")[0], sumOf({each.begin(), each.begin() + 12}), 1e-6);
    }

    void aSumNeedsASeries() {
        CHS_REFUSES(runAlgorithm("downscale", {{"INPUT", hills().save("hills.tif")},
                                               {"PERIOD_SUM", true},
                                               {"OUTPUT_MEAN", scratch("none.tif")}}),
                    "PERIOD_SUM.*needs a series");
    }

    void partsAddUp_data() {
        QTest::addColumn<int>("zones");
        QTest::addColumn<double>("offset");
        QTest::addColumn<QString>("population");
        QTest::newRow("of the population") << 6 << 0.0 << "all";
        QTest::newRow("with no population field") << 6 << 0.0 << "";
        QTest::newRow("where the targets cover part of a zone") << 6 << 170.0 << "all";
    }

    void partsAddUp() {
        QFETCH(int, zones);
        QFETCH(double, offset);
        QFETCH(QString, population);
        CHS_SUCCEEDS(transfer(squares(zones, 3600.0 / zones, 0, censusFields, census), squares(9, 400, offset),
                              {{"FIELDS", censusFields}, {"POPULATION_FIELD", population}}));
        CHS_NEAR(moved({"young", "adult", "old"}), moved({"all"}), 1e-4);
        CHS_NEAR(moved({"men", "women"}), moved({"all"}), 1e-4);
        for (int field = 0; field < censusFields.size(); ++field) {
            double given = 0;
            for (int k = 0; k < zones * zones; ++k) {
                given += census(k)[field].toDouble();
            }
            const QString& name = censusFields[field];
            QVERIFY(offset > 0 ? sumOf(moved({name})) < given : std::abs(sumOf(moved({name})) - given) < 1e-6);
            QVERIFY(std::ranges::equal(moved({name + "_lower"}), moved({name}), std::less_equal()));
            QVERIFY(std::ranges::equal(moved({name}), moved({name + "_upper"}), std::less_equal()));
            QVERIFY(std::ranges::min(moved({name + "_lower"})) >= 0);
        }
    }

    void partsAddUpInFewerZonesThanFields() {
        const QStringList fields{"all", "a", "b", "c", "d", "e", "f"};
        const auto cells = [](int k) {
            QVariantList row{0};
            for (int part = 0; part < 6; ++part) {
                row << std::round(20 + 500 * scatter(k, part));
                row[0] = row[0].toDouble() + row.last().toDouble();
            }
            return row;
        };
        CHS_SUCCEEDS(transfer(squares(2, 1800, 0, fields, cells), squares(9, 400), {{"FIELDS", fields}}));
        CHS_NEAR(moved(fields.mid(1)), moved({"all"}), 1e-4);
    }

    void aNetChangeStaysTheDifference() {
        const QStringList fields{"net", "arrived", "departed"};
        const auto cells = [](int k) {
            const QVariantList row = census(k);
            return QVariantList{row[0].toDouble() - row[3].toDouble(), row[0], row[3]};
        };
        CHS_SUCCEEDS(transfer(squares(6, 600, 0, fields, cells), squares(9, 400), {{"FIELDS", fields}}));
        CHS_NEAR(moved({"net", "departed"}), moved({"arrived"}), 1e-4);
    }

    void sharesKeepTheirSumAndTheirBounds() {
        const QStringList fields{"people", "homes", "owned", "red", "blue", "green", "literate"};
        const auto cells = [](int k) {
            const double homes = std::round(census(k)[2].toDouble() / (2 + 3 * scatter(k, 7)));
            const double red = 90 * scatter(k, 4);
            const double blue = (100 - red) * scatter(k, 5);
            return QVariantList{census(k)[2],
                                homes,
                                std::round(homes * std::min(1.0, 0.3 + scatter(k, 6))),
                                red,
                                blue,
                                100 - red - blue,
                                std::min(100.0, 40 + 80 * scatter(k, 8))};
        };
        CHS_SUCCEEDS(transfer(squares(6, 600, 0, fields, cells), squares(18, 200),
                              {{"FIELDS", QStringList(fields.mid(0, 3))},
                               {"MEAN_FIELDS", QStringList(fields.mid(3))},
                               {"POPULATION_FIELD", "people"}}));
        CHS_NEAR(moved({"red", "blue", "green"}), std::vector(324, 100.0), 1e-5);
        for (const QString& share : fields.mid(3)) {
            QVERIFY(std::ranges::max(moved({share + "_upper"})) <= 100 + 1e-9);
        }
        QVERIFY(
            std::ranges::equal(moved({"owned"}), moved({"homes"}), [](double a, double b) { return a <= b + 1e-5; }));
    }

    void totalsInCellsAreSharedOut_data() {
        QTest::addColumn<bool>("degrees");
        QTest::newRow("in metres") << false;
        QTest::newRow("in degrees, whose cells differ in area") << true;
    }

    void totalsInCellsAreSharedOut() {
        QFETCH(bool, degrees);
        Raster people = hills();
        for (int k = 0; k < 256; ++k) {
            people.values[k] = k % 7 == 0 ? 0 : 50 * std::exp(std::sin(k % 16 / 3.0) + scatter(k, 0));
        }
        if (degrees) {
            people.crs = QStringLiteral("EPSG:4326");
            people.transform = {10, 1, 0, 66, 0, -1};
        }
        const Outcome run = runAlgorithm("downscale", {{"INPUT", people.save("people.tif")},
                                                       {"KIND", 4},
                                                       {"THRESHOLD", 6},
                                                       {"OUTPUT_MEAN", scratch("fine.tif")},
                                                       {"OUTPUT_SD", scratch("fine_sd.tif")},
                                                       {"OUTPUT_PROBABILITY", scratch("over.tif")}});
        CHS_SUCCEEDS(run);
        CHS_MATCHES(run.log, "taken as the total in its cell");
        const Raster fine = Raster::load(scratch("fine.tif"));
        const std::vector<double> sd = Raster::load(scratch("fine_sd.tif")).values;
        const std::vector<double> over = Raster::load(scratch("over.tif")).values;
        QCOMPARE(fine.columns, 64);
        std::vector<double> sums(256);
        for (int i = 0; i < 64 * 64; ++i) {
            sums[i / 256 * 16 + i % 64 / 4] += fine.values[i];
            // Cantelli's inequality holds for any distribution.
            const double score = (fine.values[i] - 6) / sd[i];
            QVERIFY((score > 0 ? 1 - over[i] : over[i]) <= 1 / (1 + score * score));
        }
        CHS_NEAR(sums, people.values, degrees ? 0.5 : 1e-3);
        CHS_NEAR(sumOf(sums) / sumOf(people.values), 1.0, 1e-4);
    }

    void theLogSaysThatValuesAreAverages() {
        CHS_MATCHES(
            runAlgorithm("downscale", {{"INPUT", hills().save("hills.tif")}, {"OUTPUT_MEAN", scratch("mean.tif")}}).log,
            "taken as the average over its cell.*\\(KIND\\) to totals");
    }
};

CHS_PLUGIN_SUITE(TestSums)
#include "test_sums.moc"
