// netCDF and GRIB files as the CF conventions and their publishers mean them, and the netCDF files that we write.
#include "core/api/machine.h"
#include "plugin/input/cf_variable.h"
#include "tests/plugin/harness.h"

#include <numeric>

using namespace chs;
using namespace chs::plugin;
using namespace chs::test;

namespace {

using Attributes = QMap<QByteArray, QByteArray>;
using Numbers = std::vector<double>;

constexpr int side = 6;
constexpr int cells = side * side;
constexpr double missing = std::numeric_limits<double>::quiet_NaN();
constexpr const char* days = "days since 2001-01-01";

QString fixture(const char* name) {
    return QStringLiteral(CHS_SOURCE_DIR "/tests/plugin/data/") + name;
}

Numbers steps(int count, double first, double step) {
    Numbers values(count);
    std::ranges::generate(values, [&, k = 0]() mutable { return first + step * k++; });
    return values;
}

// The mean of the k-th is k + 1.
Numbers layers(int count) {
    Numbers values;
    for (int i = 0; i < count * cells; ++i) {
        const int layer = i / cells;
        const int row = i % cells / side;
        values.push_back(layer + 1 + 0.1 * std::sin(i % side - 2.5) + 0.1 * std::sin(row - 2.5));
    }
    return values;
}

QString grid(const QString& name, QMap<QByteArray, int> dimensions, std::vector<NetcdfVariable> variables) {
    dimensions.insert({{"lat", side}, {"lon", side}});
    variables.push_back({"lat", {"lat"}, steps(side, 40, 0.1), {{"units", "degrees_north"}}});
    variables.push_back({"lon", {"lon"}, steps(side, 10, 0.1), {{"units", "degrees_east"}}});
    return netcdf(name, dimensions, variables);
}

QString stack(const QString& name, const Numbers& times, const Numbers& bounds, Attributes axis = {},
              const Attributes& own = {}) {
    const auto count = static_cast<int>(times.size());
    axis["units"] = axis.value("units", days);
    std::vector<NetcdfVariable> variables{{"v", {"time", "lat", "lon"}, layers(count), own}};
    if (!bounds.empty()) {
        axis[axis.contains("climatology") ? "climatology" : "bounds"] = "ends";
        variables.push_back({"ends", {"time", "two"}, bounds});
    }
    variables.push_back({"time", {"time"}, times, axis});
    return grid(name, {{"time", count}, {"two", 2}}, variables);
}

// Each as its name and its length in days.
QString periodsOf(const Outcome& read) {
    QStringList periods;
    for (const Time& time : read.ok ? read.request.datings.responses.front().times : std::vector<Time>()) {
        periods.append(QString::fromStdString(time.name) + u'=' +
                       QString::number(time.duration() / secondsInDay, 'g', 3));
    }
    return read.ok ? periods.join(u' ') : read.error;
}

QString periodsIn(const QString& source, const QString& options = {}) {
    return periodsOf(readInputs(response(source, "all", options)));
}

double meanOf(const Numbers& values) {
    return std::accumulate(values.begin(), values.end(), 0.0) / static_cast<double>(values.size());
}

// Three stations at two times.
QString stations(const QString& name, QMap<QByteArray, int> dimensions, std::vector<NetcdfVariable> variables) {
    dimensions["station"] = 3;
    variables.push_back({"x", {"station"}, {10, 10.1, 10.3}, {{"units", "degreesE"}}});
    variables.push_back({"y", {"station"}, {40, 40.2, 40.1}, {{"units", "degreeN"}}});
    variables.push_back({"height", {"station"}, {5, 50, 500}});
    return netcdf(name, dimensions, variables);
}

} // namespace

class TestCfFiles : public QObject {
    Q_OBJECT

private slots:
    void boundsGiveThePeriods_data() {
        QTest::addColumn<QString>("source");
        QTest::addColumn<QString>("periods");
        const auto add = [](const char* name, const QString& source, const char* periods) {
            QTest::newRow(name) << source << periods;
        };
        add("months stamped at their end", stack("end.nc", {31, 59}, {0, 31, 31, 59}), "2001-01=31 2001-02=28");
        add("bounds that are the first and last stamps", stack("cdo.nc", {15, 44}, {0, 30, 31, 58}),
            "2001-01=31 2001-02=28");
        add("days from evening to evening", stack("evening.nc", {1.75, 2.75}, {0.75, 1.75, 1.75, 2.75}),
            "2001-01-02=1 2001-01-03=1");
        add("counted in months", stack("years.nc", {6, 18}, {0, 12, 12, 24}, {{"units", "months since 2001-01-01"}}),
            "2001=365 2002=365");
        add("backwards", stack("back.nc", {2, 1}, {2, 1, 1, 0}), "2001-01-01=1 2001-01-02=1");
        add("a declared climatology", stack("normals.nc", {380, 410}, {0, 761, 31, 789}, {{"climatology", ""}}),
            "2002-01=31 2002-02=28");
        add("running means", stack("running.nc", {2.5, 3.5}, {0, 5, 1, 6}), "2001-01-03=5 2001-01-04=5");
        add("ERA5-Land at midnight", stack("land.nc", {1, 2}, {}, {}, {{"GRIB_stepType", "accum"}}),
            "2001-01-01=1 2001-01-02=1");
        add("ERA5 by the hour",
            stack("hours.nc", {24, 25}, {}, {{"units", "hours since 2001-01-01"}}, {{"GRIB_stepType", "accum"}}),
            "2001-01-01T23:00:00=0.0417 2001-01-02T00:00:00=0.0417");
        add("days that were summed later",
            stack("summed.nc", {1, 2}, {}, {{"time_shift", "0 days"}}, {{"GRIB_stepType", "accum"}}),
            "2001-01-02=1 2001-01-03=1");
        Numbers east;
        Numbers north;
        for (int row = 0; row < side; ++row) {
            for (int column = 0; column < side; ++column) {
                east.push_back(10 + 0.1 * column + 0.02 * row);
                north.push_back(40 + 0.1 * row);
            }
        }
        add("on a curvilinear grid",
            netcdf("curved.nc", {{"time", 2}, {"j", side}, {"i", side}, {"two", 2}},
                   {{"time", {"time"}, {31, 59}, {{"units", days}, {"bounds", "ends"}}},
                    {"ends", {"time", "two"}, {0, 31, 31, 59}},
                    {"lon", {"j", "i"}, east, {{"units", "degrees_east"}}},
                    {"lat", {"j", "i"}, north, {{"units", "degrees_north"}}},
                    {"v", {"time", "j", "i"}, layers(2), {{"coordinates", "lon lat"}}}}),
            "2001-01=31 2001-02=28");
        add("GRIB 1", fixture("totals.grb"), "2001-01-01=1 2001-01-02=1");
        const Dataset hill = openAs(GDAL_OF_RASTER, hills().save("hills.tif"));
        CPLStringList options;
        options.AddString("PDS_PDTN=8");
        options.AddString(
            "PDS_TEMPLATE_ASSEMBLED_VALUES=1 8 2 0 96 0 0 1 6 1 0 0 255 0 0 2001 1 1 12 0 0 1 0 1 2 1 6 255 0");
        options.AddString("IDS=REF_TIME=2001-01-01T00:00:00Z");
        GDALClose(GDALCreateCopy(GDALGetDriverByName("GRIB"), qPrintable(scratch("six.grb2")), hill.get(), 0,
                                 options.List(), nullptr, nullptr));
        add("GRIB 2", scratch("six.grb2"), "2001-01-01T06:00:00=0.25");
        add("one time, beside the start of a forecast",
            grid("scalar.nc", {{"one", 1}},
                 {{"start", {"one"}, {70}, {{"units", days}, {"standard_name", "forecast_reference_time"}}},
                  {"valid", {"one"}, {74}, {{"units", days}}},
                  {"v", {"lat", "lon"}, layers(1), {{"coordinates", "start valid"}}}}),
            "2001-03-16=1");
    }

    void boundsGiveThePeriods() {
        QFETCH(QString, source);
        QFETCH(QString, periods);
        QCOMPARE(periodsIn(source), periods);
    }

    void optionsGatherAndShiftByTheBounds() {
        QCOMPARE(periodsIn(scratch("hours.nc"), "period=day"), "2001-01-01=1 2001-01-02=1");
        QCOMPARE(periodsIn(scratch("land.nc"), "shift=24hours"), "2001-01-02=1 2001-01-03=1");
        QCOMPARE(periodsIn(scratch("end.nc"), "shift=1 month"), "2001-02=28 2001-03=31");
        CHS_MATCHES(periodsIn(scratch("end.nc"), "shift=1"), "shift=-1day");
    }

    void periodsThatOverlapKeepTheirOwnValues() {
        const Outcome normals = readInputs(response(fixture("climatology.nc"), "all"));
        CHS_MATCHES(periodsOf(normals), "^2003-01=31 2003-02=28 .* 2003-12=31$");
        const QString running = stack("five.nc", {2.5, 3.5, 4.5}, {0, 5, 1, 6, 2, 7});
        CHS_SUCCEEDS(runAlgorithm("downscale", {{"INPUT", running}, {"OUTPUT_MEAN", scratch("five.tif")}}));
        for (int band = 1; band <= 3; ++band) {
            CHS_NEAR(meanOf(Raster::load(scratch("five.tif"), band).values), 1.0 * band, 0.01);
        }
        const auto beside = [&](const QString& options) {
            return readInputs({{"RESPONSES", QStringList{stack("daily.nc", {2, 3, 4}, {}), running}},
                               {"RESPONSE_VARIABLES", "1,all,,2,all," + options}});
        };
        CHS_REFUSES(beside({}), "five.*periods overlap.*period=day");
        CHS_SUCCEEDS(beside("period=day"));
    }

    void everyDeclaredMissingValueIsLeftOut() {
        const std::vector<Attributes> declarations{
            {{"missing_value", "0.5"}}, {{"valid_min", "0.6"}}, {{"valid_range", "0.6 2"}}, {{"valid_max", "2"}}};
        int file = 0;
        for (const QByteArrayList& order : {QByteArrayList{"lat", "lon"}, QByteArrayList{"lon", "lat"}}) {
            for (const Attributes& declared : declarations) {
                Numbers values = layers(1);
                values[7] = declared.contains("valid_max") ? 2.5 : 0.5;
                const Outcome read = readInputs(
                    response(grid(QString("declared%1.nc").arg(++file), {}, {{"v", order, values, declared}})));
                CHS_MATCHES(read.log, "35 used; skipped \\(no data: 1\\)");
            }
        }
        CHS_NEAR(readInputs(response(fixture("packed.nc"))).response().values,
                 (Numbers{277.65, 287.65, missing, missing, 297.65, missing}), 1e-4);
    }

    void unevenLatitudesKeepTheirPlaceButRoundedOnesStayAGrid() {
        const auto read = [](const QString& name, const std::function<double(int)>& latitude) {
            Numbers rows(40);
            std::ranges::generate(rows, [&, k = 0]() mutable { return latitude(k++); });
            return readInputs(response(netcdf(name, {{"lat", 40}, {"lon", 2}},
                                              {{"lat", {"lat"}, rows, {{"units", "degrees_north"}}},
                                               {"lon", {"lon"}, {10, 10.2}, {{"units", "degrees_east"}}},
                                               {"v", {"lat", "lon"}, steps(80, 0, 1)}})));
        };
        const Outcome uneven = read("uneven.nc", [](int k) { return 40 + 0.2 * k - 0.001 * k * k; });
        QCOMPARE(uneven.response().shapes.size(), 80U);
        const auto north = [&](int row) { return uneven.response().shapes.at(2 * row).centroid().y; };
        // Rows 1 and 20 lie 3.401 degrees apart, where even rows would lie 3.059.
        CHS_NEAR(north(20) - north(1), 3.401 * 111070, 500);
        QVERIFY(read("rounded.nc", [](int k) { return std::round(100 * (40 + k / 24.0)) / 100; }).response().grid);
    }

    void boundsShowThatAnAxisGivesCorners() {
        const Outcome read =
            readInputs(response(netcdf("corners.nc", {{"lat", 2}, {"lon", 2}, {"two", 2}},
                                       {{"lat", {"lat"}, {40, 41}, {{"units", "degrees_north"}}},
                                        {"lon", {"lon"}, {10, 11}, {{"units", "degrees_east"}, {"bounds", "ends"}}},
                                        {"ends", {"lon", "two"}, {10, 11, 11, 12}},
                                        {"v", {"lat", "lon"}, {1, 2, 3, 4}}})));
        QCOMPARE(read.request.responses.at(0).cells->transform[0], 10.0);
    }

    void theReleasesOfEra5AreOneSeries() {
        Numbers both = layers(4);
        // Time 1 has only its first release, and time 2 only its second.
        std::fill(both.begin() + cells, both.begin() + 3 * cells, missing);
        const Outcome read = readInputs(response(grid("expver.nc", {{"time", 2}, {"expver", 2}},
                                                      {{"time", {"time"}, {0, 1}, {{"units", days}}},
                                                       {"expver", {"expver"}, {1, 5}},
                                                       {"v", {"time", "expver", "lat", "lon"}, both}}),
                                                 "all"));
        QCOMPARE(periodsOf(read), "2001-01-01=1 2001-01-02=1");
        CHS_NEAR(meanOf(read.response().values), (1 + 4) / 2.0, 1e-9);
    }

    void everyLayoutOfStationsIsTheSameTable_data() {
        QTest::addColumn<QString>("source");
        const Attributes time{{"units", days}};
        const Attributes rain{{"coordinates", "time x y"}, {"missing_value", "7"}};
        QTest::newRow("orthogonal, stamped at the end")
            << stations("orthogonal.nc", {{"time", 2}, {"two", 2}},
                        {{"time", {"time"}, {1, 2}, {{"units", days}, {"bounds", "ends"}}},
                         {"ends", {"time", "two"}, {0, 1, 1, 2}},
                         {"rain", {"time", "station"}, {1, 2, 3, 4, 7, 6}, rain}});
        QTest::newRow("incomplete") << stations("incomplete.nc", {{"obs", 2}},
                                                {{"time", {"station", "obs"}, {0, 1, 0, missing, 0, 1}, time},
                                                 {"rain", {"station", "obs"}, {1, 4, 2, 7, 3, 6}, rain}});
        QTest::newRow("contiguous") << stations("contiguous.nc", {{"obs", 5}},
                                                {{"count", {"station"}, {2, 1, 2}, {{"sample_dimension", "obs"}}},
                                                 {"time", {"obs"}, {0, 1, 0, 0, 1}, time},
                                                 {"rain", {"obs"}, {1, 4, 2, 3, 6}, rain}});
        const std::vector<NetcdfVariable> indexed{
            {"index", {"obs"}, {2, 0, 1, 0, 2}, {{"instance_dimension", "station"}}},
            {"time", {"obs"}, {0, 0, 0, 1, 1}, time},
            {"rain", {"obs"}, {3, 1, 2, 4, 6}, rain},
            {"snow", {"obs"}, {0, 0, 0, 0, 0}, rain}};
        QTest::newRow("indexed, by name")
            << QString("NETCDF:\"" + stations("indexed.nc", {{"obs", 5}}, indexed) + "\":rain");
    }

    void everyLayoutOfStationsIsTheSameTable() {
        QFETCH(QString, source);
        const Outcome read = readInputs(response(source, "all"));
        QCOMPARE(periodsOf(read), "2001-01-01=1 2001-01-02=1");
        CHS_NEAR(read.response().values, (Numbers{1, 2, 3, 4, missing, 6}), 0);
        QVERIFY(read.response().shapes.at(1).centroid().y > read.response().shapes.at(2).centroid().y);
    }

    void stationsWithSeveralVariablesAreListed() {
        CHS_REFUSES(readInputs(response(scratch("indexed.nc"), "all")),
                    "several variables.*indexed.nc\":rain, .*:snow$");
    }

    void ourFilesComeBackTheSame() {
        const QString source =
            stack("model.nc", {57.5, 58.5, 59.5, 60.5}, {}, {{"calendar", "360_day"}},
                  {{"units", "K"}, {"standard_name", "air_temperature"}, {"cell_methods", "time: maximum"}});
        CHS_SUCCEEDS(runAlgorithm("downscale", {{"INPUT", source},
                                                {"CELL_SIZE", 0.05},
                                                {"OUTPUT_MEAN", scratch("mean.tif")},
                                                {"OUTPUT_MODEL", scratch("model.gpkg")}}));
        CHS_SUCCEEDS(runAlgorithm(
            "predictraster",
            {{"MODEL", scratch("model.gpkg")}, {"OUTPUT_MEAN", scratch("mean.nc")}, {"OUTPUT_SD", scratch("sd.nc")}}));
        for (const char* name : {"mean.tif", "mean.nc"}) {
            const Outcome read = readInputs(response(scratch(name), "all"));
            QCOMPARE(periodsOf(read), periodsIn(source));
            QCOMPARE(read.request.responses.at(0).quantity.toJson(),
                     (Quantity{"K", "air_temperature", "maximum", "360_day"}.toJson()));
        }
        // 28 February to 1 March 2001, in days of that calendar since 1970.
        Numbers ends = arrays::numbersOf(arrays::openArray(scratch("mean.nc"), "/time_bnds"));
        std::ranges::for_each(ends, [](double& end) { end = end / secondsInDay - 31 * 360; });
        QCOMPARE(ends, (Numbers{57, 58, 58, 59, 59, 60, 60, 61}));
        QCOMPARE(arrays::attributeOf(arrays::openArray(scratch("sd.nc"), "/sd"), "standard_name"),
                 "air_temperature standard_error");
        const Dataset file = openAs(GDAL_OF_RASTER, scratch("mean.nc"));
        CHS_MATCHES(GDALGetMetadataItem(file.get(), "NC_GLOBAL#history", nullptr), "CELL_SIZE=0.05");
    }

    void seasonsComeBackAsSeasons() {
        const QString months = stack("months.nc", steps(6, 2, 1), {}, {{"units", "months since 2001-01-01"}});
        CHS_SUCCEEDS(runAlgorithm("downscale", {{"INPUT", months},
                                                {"PERIOD", 3},
                                                {"OUTPUT_MEAN", scratch("seasons.nc")},
                                                {"OUTPUT_SD", scratch("seasons.tif")}}));
        for (const char* name : {"seasons.nc", "seasons.tif"}) {
            QCOMPARE(periodsIn(scratch(name)), "2001-03/2001-05=92 2001-06/2001-08=92");
        }
        QCOMPARE(parseDate("2001-12/2002-02")->bounds->high, secondsOf({2002, 3}));
    }

    void aControlGroupLimitsTheMemory() {
        const auto limit = [](const char* root) { return controlGroupLimit(scratch(root).toStdU16String()); };
        writeFile("two/proc/self/cgroup", "0::/jobs/7/step\n");
        writeFile("two/sys/fs/cgroup/jobs/7/memory.max", "2000000\n");
        writeFile("two/sys/fs/cgroup/jobs/7/step/memory.max", "max\n");
        QCOMPARE(limit("two"), 2e6);
        writeFile("one/proc/self/cgroup", "5:cpu:/other\n4:memory:/job\n");
        writeFile("one/sys/fs/cgroup/memory/memory.limit_in_bytes", "9223372036854771712\n");
        QCOMPARE(limit("one"), 0.0);
        writeFile("one/sys/fs/cgroup/memory/job/memory.limit_in_bytes", "3000000\n");
        QCOMPARE(limit("one"), 3e6);
    }
};

CHS_PLUGIN_SUITE(TestCfFiles)
#include "test_cf_files.moc"
