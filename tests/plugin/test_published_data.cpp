// Tables, zones and images as they are published: with codes, flags, totals and rows that must not be pooled. Beside
// each stands ordinary data of the same look, which must pass untouched.
#include "tests/plugin/harness.h"

#include <QDate>
#include <QRegularExpression>

#include <numeric>
#include <random>

using namespace chs;
using namespace chs::plugin;
using namespace chs::test;

namespace {

using Rule = std::function<double(int)>;

// From 0 to 1, and the same on every machine.
double chance(int seed) {
    std::mt19937 random(seed);
    return static_cast<double>(random()) / std::mt19937::max();
}

QByteArray number(double value) {
    return QByteArray::number(value, 'g', 12);
}

QByteArray placeOf(int station) {
    return number(15 + chance(1000 + station)) + ',' + number(45 + chance(2000 + station));
}

QString gauges(const QString& name, const Rule& value) {
    QByteArray text = "lon,lat,v\n";
    for (int k = 0; k < 100; ++k) {
        text += placeOf(k) + ',' + number(value(k)) + '\n';
    }
    return writeFile(name + ".csv", text);
}

QString image(const QString& name, const std::function<double(int, int, double)>& value) {
    Raster raster;
    raster.columns = raster.rows = 40;
    for (int i = 0; i < 1600; ++i) {
        const int row = i / 40;
        raster.values.push_back(value(i % 40, row, std::sin(i % 40 / 4.0) * std::cos(row / 5.0) + 0.2 * chance(i)));
    }
    return raster.save(name + ".tif");
}

Rule everyTenth(double code, const Rule& others) {
    return [=](int k) { return k % 10 == 0 ? code : others(k); };
}

double rain(int k) {
    return std::round(300 * std::pow(std::max(chance(k) - 0.4, 0.0), 2)) / 10;
}

double people(int k) {
    return std::round(2000 + 60000 * chance(k));
}

QString remedyIn(const Outcome& outcome) {
    return QRegularExpression("option (?:such as )?(\\w+=.*)\\.\\s*$").match(outcome.error).captured(1);
}

// Sixteen squares of 400 m, with a code, a level, a year and their people.
QList<QVariantList> squares(int year = 2020) {
    QList<QVariantList> rows;
    for (int k = 0; k < 16; ++k) {
        const int row = k / 4;
        rows.append(
            {rectangle(400 * (k % 4), 400 * row, 400, 400), QString("R%1").arg(k), 2, year, people(k) + year - 2020});
    }
    return rows;
}

double totalOf(const QList<QVariantList>& rows) {
    return std::accumulate(rows.begin(), rows.end(), 0.0,
                           [](double sum, const QVariantList& row) { return sum + row.last().toDouble(); });
}

QVariant zones(const QList<QVariantList>& rows) {
    return QVariant::fromValue(features(
        "Polygon?crs=EPSG:32633&field=code:string&field=level:integer&field=year:integer&field=people:double", rows));
}

Outcome moved(const QVariant& source, const QString& options = {}) {
    QFile::remove(scratch("moved.gpkg"));
    const QVariant targets = QVariant::fromValue(
        features("Polygon?crs=EPSG:32633", {{rectangle(-900, -900, 1600, 4000)}, {rectangle(700, -900, 2000, 4000)}}));
    return runAlgorithm("transfer", {{"INPUT", source},
                                     {"FIELDS", "people"},
                                     {"TARGET", targets},
                                     {"FIELD_OPTIONS", options},
                                     {"OUTPUT", scratch("moved.gpkg")}});
}

double movedTotal() {
    const std::vector<double> figures = fieldOf(scratch("moved.gpkg"), "people");
    return std::accumulate(figures.begin(), figures.end(), 0.0);
}

// Twenty stations with a row for each of three kinds, on each of some days.
QString kinds(const QString& name, const QByteArray& field, const std::function<QByteArray(int, int)>& kind,
              double effect, int days = 1) {
    QByteArray text = "lon,lat,date," + field + ",v\n";
    for (int k = 0; k < 60 * days; ++k) {
        const int station = k / 3 % 20;
        text += placeOf(station) + ',' + QDate(2021, 1, 1).addDays(k / 60).toString(Qt::ISODate).toUtf8() + ',' +
                kind(station, k % 3) + ',' +
                number(10 + 5 * chance(k / 3) + effect * (k % 3) + 0.3 * chance(5000 + k)) + '\n';
    }
    return writeFile(name, text);
}

// Twelve gauges and a grid of the same showers, which is stamped `late` by so many steps.
QVariantMap gaugesAndGrid(int late, const QByteArray& unit, const QString& options = {}) {
    constexpr int times = 30;
    const auto shower = [](int time, int cell) {
        return 10 * chance(time) * (1 + std::sin(cell * 0.3 + 6 * chance(99 + time)));
    };
    std::vector<double> axis;
    std::vector<double> values;
    QByteArray text = "lon,lat,date,v\n";
    for (int time = 0; time < times; ++time) {
        axis.push_back(time + late);
        const QDateTime stamp =
            QDateTime::fromString("2021-06-01T00:00:00Z", Qt::ISODate).addSecs(time * (unit == "days" ? 86400 : 3600));
        for (int cell = 0; cell < 36; ++cell) {
            values.push_back(0.8 * shower(time, cell) + chance(36 * time + cell));
            if (const int row = cell / 6; cell % 3 == 0) {
                text += number(10 + 0.1 * (cell % 6)) + ',' + number(40 + 0.1 * row) + ',' +
                        stamp.toString(Qt::ISODate).toUtf8() + ',' + number(shower(time, cell)) + '\n';
            }
        }
    }
    const QString name = QString("%1%2%3").arg(unit.constData()).arg(late).arg(options.size());
    const QString grid = netcdf(name + ".nc", {{"time", times}, {"lat", 6}, {"lon", 6}},
                                {{"time", {"time"}, axis, {{"units", unit + " since 2021-06-01"}}},
                                 {"lat", {"lat"}, {40, 40.1, 40.2, 40.3, 40.4, 40.5}, {{"units", "degrees_north"}}},
                                 {"lon", {"lon"}, {10, 10.1, 10.2, 10.3, 10.4, 10.5}, {{"units", "degrees_east"}}},
                                 {"v", {"time", "lat", "lon"}, values}});
    return {{"RESPONSES", QStringList{writeFile(name + ".csv", text), grid}},
            {"RESPONSE_VARIABLES", "1,v,time=date,2,all," + options}};
}

} // namespace

class TestPublishedData : public QObject {
    Q_OBJECT

private slots:
    void codesAreLeftOutAndRealValuesKept_data() {
        QTest::addColumn<QString>("source");
        QTest::addColumn<int>("used");
        const auto points = [](const char* name, const Rule& value, int used) {
            QTest::newRow(name) << gauges(name, value) << used;
        };
        points("nines", everyTenth(99.99, rain), 90);
        points("minus nine", everyTenth(-9, rain), 90);
        points("minus one in a census", everyTenth(-1, people), 90);
        points(
            "several codes", [](int k) { return k < 3   ? -99997 - k
                                                : k < 8 ? 888888
                                                        : people(k); }, 92);
        points(
            "a code beyond a code", [](int k) { return k < 4   ? 999.9
                                                       : k < 8 ? 99.99
                                                               : rain(k); }, 92);
        points("dry gauges", rain, 100);
        points(
            "whole degrees down to minus one", [](int k) { return std::floor(12 * chance(k)) - 1; }, 100);
        points("full cover", everyTenth(100, [](int k) { return 30 * chance(k); }), 100);
        points(
            "top-coded incomes", [](int k) { return std::min(people(k), 55000.0); }, 100);
        points(
            "one storm", [](int k) { return k == 7 ? 140 : rain(k); }, 100);
        points(
            "classes",
            [](int k) {
                return std::array{1.0, 2.0, 3.0, 90.0}[k % 4];
            },
            100);
        const auto cells = [](const char* name, const std::function<double(int, int, double)>& value, int used) {
            QTest::newRow(name) << image(name, value) << used;
        };
        cells(
            "stripes", [](int, int row, double z) { return row % 8 == 0 ? 0 : std::round(90 + 30 * z); }, 1400);
        cells(
            "a collar", [](int column, int, double z) { return column < 5 ? 0 : std::round(9000 + 2000 * z); }, 1400);
        cells(
            "cloud as 255", [](int column, int, double z) { return column < 5 ? 255 : std::round(45 + 40 * z); }, 1400);
        cells(
            "the sea", [](int, int, double z) { return std::round(std::max(900 * z, 0.0)); }, 1600);
        cells(
            "rain above a threshold", [](int, int, double z) { return z < 0.1 ? 0 : std::round(80 * z); }, 1600);
        cells(
            "a mask", [](int column, int, double) { return column < 5 ? 255 : 0; }, 1600);
    }

    void codesAreLeftOutAndRealValuesKept() {
        QFETCH(QString, source);
        QFETCH(int, used);
        const Outcome read = readInputs(response(source));
        CHS_SUCCEEDS(read);
        QCOMPARE(static_cast<int>(read.request.responses.front().used), used);
        const QString option = QRegularExpression("option (ignore=\\S+)\\.").match(read.warnings).captured(1);
        QCOMPARE(option.isEmpty(), read.response().values.size() == read.request.responses.front().used);
        const Outcome confirmed = readInputs(response(source, {}, option));
        QCOMPARE(confirmed.warnings, QString());
        CHS_NEAR(confirmed.response().values, read.response().values, 0);
    }

    void whatMayBeACodeStopsTheRun() {
        for (const QString& source :
             {gauges("capped", everyTenth(500, rain)),
              gauges("kelvins", everyTenth(0, [](int k) { return 280 + 9 * chance(k); })),
              image("dark", [](int, int row, double z) { return row % 8 == 0 ? 0 : std::round(70 + 60 * z); })}) {
            const Outcome outcome = readInputs(response(source));
            CHS_REFUSES(outcome, "values of (500|0), .*option ignore=\\1\\. .*codes=keep");
            CHS_MATCHES(readInputs(response(source, {}, "ignore=500|0")).log, "ignored");
            QVERIFY(readInputs(response(source, {}, "codes=keep")).request.responses.at(0).skipped.empty());
        }
    }

    void minusOneAmongSmallCountsOfZonesStopsTheRun() {
        QList<QVariantList> rows = squares();
        for (int k = 0; k < 16; ++k) {
            rows[k].last() = k % 4 - 1;
        }
        CHS_REFUSES(moved(zones(rows)), "4 values of -1.*option ignore=-1\\.");
        CHS_SUCCEEDS(moved(zones(rows), "ignore=-1"));
        CHS_NEAR(movedTotal(), 12.0, 1e-6);
    }

    void flagsAreDroppedButUnitsAreNot() {
        const auto read = [](const QByteArrayList& texts) {
            QByteArray text = "lon;lat;v\n";
            for (int k = 0; k < texts.size(); ++k) {
                text += placeOf(k).replace(',', ';') + ';' + texts[k] + '\n';
            }
            return readInputs(response(writeFile("flags.csv", text), "v"));
        };
        const Outcome flagged = read({"12.7 b", ":", "1 200 ep", ": c", "3.5p", "4 (e)", "5*", "..", "6"});
        QCOMPARE(flagged.response().values, (std::vector{12.7, 1200.0, 3.5, 4.0, 5.0, 6.0}));
        CHS_MATCHES(flagged.warnings, "flag.*12.7 b");
        QCOMPARE(read({"12,75 b", "3,5"}).response().values, (std::vector{12.75, 3.5}));
        for (const char* text : {"3 bn", "3 m", "3 (k)", "1b"}) {
            CHS_REFUSES(read({"1", text, "2"}), "not a number");
        }
    }

    void everybodyIsCountedOnce_data() {
        QTest::addColumn<QVariant>("source");
        QTest::addColumn<double>("total");
        QTest::addColumn<QString>("warning");
        const double total = totalOf(squares());
        const auto add = [](const char* name, const QList<QVariantList>& rows, double sum, const char* warning) {
            QTest::newRow(name) << zones(rows) << sum << warning;
        };
        const auto with = [](const QVariantList& row) { return squares() + QList<QVariantList>{row}; };
        const QString whole = rectangle(0, 0, 1600, 1600);
        add("a row of totals", with({whole, "R", 0, 2020, total}), total, "only total.*: 17\\.");
        add("a row of totals without a figure", with({whole, "R", 0, 2020, QVariant()}), total, "only total");
        add("every row twice", squares() + squares(), total, "16 row.*counted once");
        add("an island", with({rectangle(1700, 0, 50, 50), "R3", 2, 2020, people(3)}), total, "'code'.*parts of one");
        QList<QVariantList> districts = squares();
        QList<QVariantList> houses = squares();
        for (int k = 0; k < 16; ++k) {
            districts[k][1] = houses[k][1] = QString("R%1").arg(k / 4);
            districts[k].last() = std::array{1201, 877, 2343, 912}[k / 4];
            houses[k].last() = std::array{2, 4, 40, 12}[k / 4];
        }
        add("a district's total on each of its wards", districts, 5333, "4 zone.*parts of one");
        add("a figure for each type of house", houses, 232, "^$");
        add("two zones of one name", with({rectangle(1700, 0, 50, 50), "R3", 2, 2020, 77}), total + 77, "^$");
        add("two zones of one size", with({rectangle(1700, 0, 50, 50), "R16", 2, 2020, people(3)}), total + people(3),
            "^$");
        add("a sliver", with({rectangle(1590, 0, 400, 400), "R16", 2, 2020, 30000}), total + 30000, "^$");
        add("an enclave without a hole", with({rectangle(100, 100, 50, 50), "R16", 2, 2020, 800}), total + 800,
            "under 1%");
    }

    void everybodyIsCountedOnce() {
        QFETCH(QVariant, source);
        QFETCH(double, total);
        QFETCH(QString, warning);
        const Outcome outcome = moved(source);
        CHS_SUCCEEDS(outcome);
        CHS_NEAR(movedTotal(), total, 0.5);
        CHS_MATCHES(outcome.warnings.split(u'\n').filter("repeats=").join(u' '), warning);
    }

    void zonesThatMayBeCountedTwiceStopTheRun() {
        const double total = totalOf(squares());
        QList<QVariantList> unnamed = squares();
        for (int k = 0; k < 4; ++k) {
            unnamed.append({rectangle(1700, 400 * k, 50, 50), {}, 2, 2020, people(k)});
        }
        std::ranges::for_each(unnamed, [](QVariantList& row) { row[1] = QVariant(); });
        const QVariantList city{rectangle(100, 100, 500, 500), "City", 2, 2020, 50000};
        for (const auto& [rows, option] :
             {std::pair(squares(2019) + squares(), "where=year=2020"),
              std::pair(squares() + QList<QVariantList>{city}, "where=$id!=17"), std::pair(unnamed, "repeats=merge")}) {
            const QVariant source = zones(rows);
            QCOMPARE(remedyIn(moved(source)), option);
            CHS_SUCCEEDS(moved(source, option));
            CHS_NEAR(movedTotal(), total, 0.5);
            CHS_SUCCEEDS(moved(source, "repeats=keep"));
            CHS_NEAR(movedTotal(), totalOf(rows), 0.5);
        }
    }

    void onlyFiguresThatAreAddedUpMustLieApart() {
        const QVariant years = zones(squares(2019) + squares());
        CHS_SUCCEEDS(readInputs(response(years, "people")));
        CHS_REFUSES(readInputs(response(years, "people", "value=total")), "overlap.*where=year=2020");
        const QVariantMap weighted = response(hills().save("hills.tif")) + QVariantMap{{"EXPOSURE", years}};
        CHS_REFUSES(readInputs(weighted + QVariantMap{{"EXPOSURE_VARIABLE", "people"}}), "Exposure.*overlap");
        const Outcome read = readInputs(weighted + QVariantMap{{"EXPOSURE_VARIABLE", "people;where=year=2020"}});
        CHS_SUCCEEDS(read);
        QCOMPARE(read.request.problem.exposure->values.size(), 16U);
    }

    void aSkippedRowDoesNotStretchTheMap() {
        const auto width = [](const QVariant& figure, const QString& options) {
            const QVariantList country{rectangle(-20000, -20000, 40000, 40000), "R", 0, 2020, figure};
            const Outcome read =
                readInputs(response(zones(squares() + QList<QVariantList>{country}), "people", options) +
                           QVariantMap{{"CELL_SIZE", 100}});
            return read.ok && read.warnings.isEmpty() ? read.request.grid.columns : 0;
        };
        QCOMPARE(width({}, {}), 16);
        QCOMPARE(width(1e7, "ignore=1e7"), 16);
        QCOMPARE(width(1e7, "where=level=2"), 16);
    }

    void differentQuantitiesAreNotPooled() {
        const auto element = [](int, int k) { return QByteArrayList{"TMIN", "TAVG", "TMAX"}[k]; };
        const auto depth = [](int station, int k) { return QByteArray::number(k * (20 + 3 * station) + k * k); };
        for (const auto& [source, time, option] :
             {std::tuple(kinds("elements.csv", "element", element, 4), "", "where=element"),
              std::tuple(kinds("daily.csv", "datatype", element, 4, 100), "time=date;", "where=datatype"),
              std::tuple(kinds("profiles.csv", "upper depth", depth, -1), "", "where=\"upper depth\"")}) {
            const auto read = [&, path = source, start = QString(time)](const QString& more) {
                return readInputs({{"RESPONSES", path}, {"RESPONSE_VARIABLES", QVariantList{"1", "v", start + more}}});
            };
            const QString remedy = remedyIn(read({}));
            QCOMPARE(remedy.section(u'=', 0, 1), option);
            QCOMPARE(3 * read(remedy).response().values.size(), read("repeats=keep").response().values.size());
        }
        const auto replicate = [](int, int k) { return QByteArray::number(k + 1); };
        CHS_SUCCEEDS(readInputs(response(kinds("replicates.csv", "rep", replicate, 0, 3), "v")));
        CHS_REFUSES(readInputs(response(scratch("elements.csv"), "v", "where=element='RAIN'")), "picks none");
        CHS_REFUSES(readInputs(response(scratch("elements.csv"), "v", "where=kind=1")), "cannot be used.*element");
    }

    void aGridOutOfStepIsShifted() {
        const auto start = [](const Outcome& read) {
            return read.ok ? QString::fromStdString(read.request.datings.responses.at(1).times.front().name)
                           : read.error;
        };
        const Outcome late = readInputs(gaugesAndGrid(1, "days"));
        QCOMPARE(start(late), "2021-06-01");
        CHS_MATCHES(late.warnings, "out of step.*shift=-1day\\.");
        const Outcome zoned = readInputs(gaugesAndGrid(-5, "hours"));
        QCOMPARE(start(zoned), "2021-06-01T00:00:00");
        CHS_MATCHES(zoned.warnings, "shift=5hours");
        for (const auto& [lateBy, options, first] :
             {std::tuple(0, "", "2021-06-01"), std::tuple(1, "shift=0", "2021-06-02"),
              std::tuple(1, "shift=-1day", "2021-06-01")}) {
            const Outcome read = readInputs(gaugesAndGrid(lateBy, "days", options));
            QCOMPARE(start(read), first);
            QCOMPARE(read.warnings, QString());
        }
    }
};

CHS_PLUGIN_SUITE(TestPublishedData)
#include "test_published_data.moc"
